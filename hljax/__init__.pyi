from .censoring import (
    AdaptiveProgressiveTypeII,
    Complete,
    DoubleHybrid,
    DoublyTypeII,
    GeneralizedProgressiveHybrid,
    GeneralizedTypeIHybrid,
    GeneralizedTypeIIHybrid,
    MultiplyTypeIHybrid,
    MultiplyTypeII,
    ProgressiveHybrid,
    ProgressiveTypeII,
    Sample,
    Scheme,
    TypeI,
    TypeIHybrid,
    TypeII,
    TypeIIHybrid,
    UnifiedHybrid,
)
from .distributions import (
    Distribution,
    Exponential,
    ExponentiatedHalfLogistic,
    HalfLogistic,
    LogLogistic,
    LogNormal,
    Rayleigh,
    Weibull,
)
from .errors import FitError, InputError
from .estimators import (
    LSE,
    MLE,
    MPS,
    Bayes,
    Estimate,
    Estimator,
    GammaPrior,
    GeneralEntropy,
    Linex,
    Maximizer,
    Model,
    QuasiPrior,
    SquaredError,
    Status,
    estimate,
    log_likelihood,
    log_spacings,
)
from .files.datasets import load_dataset
from .files.samples import read_file, read_frame
from .inference.bootstrap import Bootstrap
from .inference.comparison import compare
from .inference.fitting import Fit, fit
from .inference.uncertainty import Interval
from .planning.plans import Plan, plan
from .planning.removals import optimal_removals
from .planning.size import sample_size
from .plots.fitted import plot_probability, plot_profile, plot_reliability
from .plots.timeline import plot_timeline
from .studies.monte_carlo import Study, study
from .sweeps.results import Sweep, load_sweep
from .sweeps.running import sweep
from .tables import Table
from .testing import check_distribution

__version__: str
__all__ = [
    "LSE",
    "MLE",
    "MPS",
    "AdaptiveProgressiveTypeII",
    "Bayes",
    "Bootstrap",
    "Complete",
    "Distribution",
    "DoubleHybrid",
    "DoublyTypeII",
    "Estimate",
    "Estimator",
    "Exponential",
    "ExponentiatedHalfLogistic",
    "Fit",
    "FitError",
    "GammaPrior",
    "GeneralEntropy",
    "GeneralizedProgressiveHybrid",
    "GeneralizedTypeIHybrid",
    "GeneralizedTypeIIHybrid",
    "HalfLogistic",
    "InputError",
    "Interval",
    "Linex",
    "LogLogistic",
    "LogNormal",
    "Maximizer",
    "Model",
    "MultiplyTypeIHybrid",
    "MultiplyTypeII",
    "Plan",
    "ProgressiveHybrid",
    "ProgressiveTypeII",
    "QuasiPrior",
    "Rayleigh",
    "Sample",
    "Scheme",
    "SquaredError",
    "Status",
    "Study",
    "Sweep",
    "Table",
    "TypeI",
    "TypeIHybrid",
    "TypeII",
    "TypeIIHybrid",
    "UnifiedHybrid",
    "Weibull",
    "check_distribution",
    "compare",
    "estimate",
    "fit",
    "load_dataset",
    "load_sweep",
    "log_likelihood",
    "log_spacings",
    "optimal_removals",
    "plan",
    "plot_probability",
    "plot_profile",
    "plot_reliability",
    "plot_timeline",
    "read_file",
    "read_frame",
    "sample_size",
    "study",
    "sweep",
]
