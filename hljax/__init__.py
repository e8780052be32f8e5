"""Half-logistic lifetimes under censored life tests, vectorised with JAX."""

import lazy_loader

__version__ = "0.1.0"
# Names load on first use, so that `hljax --help` need not import JAX. `__init__.pyi` lists them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
