"""hljax against NumPy, Numba, SciPy and SurPyval. Run `python -m experiments.benchmark --help`."""
