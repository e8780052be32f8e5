"""Rerun five papers on the half-logistic distribution, and judge every number that they publish."""
