from .censoring import AdaptiveProgressiveTypeII, Complete, DoubleHybrid, DoublyTypeII, GeneralizedProgressiveHybrid, GeneralizedTypeIHybrid, GeneralizedTypeIIHybrid, MultiplyTypeIHybrid, MultiplyTypeII, ProgressiveHybrid, ProgressiveTypeII, Sample, Scheme, TypeI, TypeIHybrid, TypeII, TypeIIHybrid, UnifiedHybrid
from .distributions import Distribution, Exponential, ExponentiatedHalfLogistic, HalfLogistic, LogLogistic, LogNormal, Rayleigh, Weibull
from .errors import FitError, InputError
from .estimators import LSE, MLE, MPS, Bayes, Estimate, Estimator, GammaPrior, GeneralEntropy, Linex, Maximizer, Model, QuasiPrior, SquaredError, Status, estimate, log_likelihood, log_spacings
from .files.datasets import load_dataset
from .files.samples import read_file, read_frame
from .inference.bootstrap import Bootstrap
from .inference.comparison import compare
from .inference.fitting import Fit, fit
from .inference.uncertainty import Interval
from .studies.monte_carlo import Study, study
from .tables import Table

__version__: str
__all__ = ["AdaptiveProgressiveTypeII", "Bayes", "Bootstrap", "Complete", "Distribution", "DoubleHybrid", "DoublyTypeII", "Estimate", "Estimator", "Exponential", "ExponentiatedHalfLogistic", "Fit", "FitError", "GammaPrior", "GeneralEntropy", "GeneralizedProgressiveHybrid", "GeneralizedTypeIHybrid", "GeneralizedTypeIIHybrid", "HalfLogistic", "InputError", "Interval", "LSE", "Linex", "LogLogistic", "LogNormal", "MLE", "MPS", "Maximizer", "Model", "MultiplyTypeIHybrid", "MultiplyTypeII", "ProgressiveHybrid", "ProgressiveTypeII", "QuasiPrior", "Rayleigh", "Sample", "Scheme", "SquaredError", "Status", "Study", "Table", "TypeI", "TypeIHybrid", "TypeII", "TypeIIHybrid", "UnifiedHybrid", "Weibull", "compare", "estimate", "fit", "load_dataset", "log_likelihood", "log_spacings", "read_file", "read_frame", "study"]
