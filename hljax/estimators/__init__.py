"""Objectives, and the estimators built on them. Everything here is pure JAX."""

from hljax.estimators.base import Estimate, Estimator, Model
from hljax.estimators.bayes import Bayes, GammaPrior, GeneralEntropy, Linex, QuasiPrior, SquaredError
from hljax.estimators.estimation import METHODS, estimate
from hljax.estimators.maximizers import LSE, MLE, MPS, Maximizer
from hljax.estimators.objectives import log_likelihood, log_spacings
from hljax.estimators.status import Status
