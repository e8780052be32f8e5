"""Priors, losses, the posterior, and the estimator that joins them."""

from hljax.estimators.bayes.estimator import Bayes
from hljax.estimators.bayes.losses import AbsoluteError, Balanced, GeneralEntropy, Linex, Loss, SquaredError
from hljax.estimators.bayes.priors import GammaPrior, LogNormalPrior, NormalPrior, Prior, QuasiPrior, UniformPrior
