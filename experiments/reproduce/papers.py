"""What each paper estimated, and on which tests."""

from collections.abc import Callable
from typing import NamedTuple

import hljax as hl

from .as_printed import ConstantWeightMLE, LostSpacingAMPS, LostSpacingMPS, MisprintedScoreMLE, SurvivorsInGap

EXAMPLE = "example"

Method = str | hl.Estimator
Setting = dict[str, str]


class Variant(NamedTuple):
    """An estimator with the paper's own mistake put back."""

    mistake: str
    method: Method


class Paper(NamedTuple):
    """A paper's design.

    Attributes:
        tables: The name of each table, and whether it fits the location.
        methods: The estimators as the paper defines them, by their names in the data files.
        as_printed: At most one variant for each estimator, so that no cell gets to choose among several.
        scheme: The test of a table's row.
        sample: The data of a worked example.
        replications: The size of the paper's own simulation.
    """

    title: str
    tables: dict[str, bool]
    methods: dict[str, Method]
    as_printed: dict[str, Variant]
    scheme: Callable[[Setting], hl.Scheme]
    sample: Callable[[Setting], hl.Sample] | None = None
    truth: hl.Distribution = hl.HalfLogistic()
    fixed: dict[str, float] | None = None
    reliability_at: float | None = None
    replications: int = 10_000


def _by_name(*names: str) -> dict[str, Method]:
    return {name: name for name in names}


def _progressive(setting: Setting) -> hl.Scheme:
    return hl.ProgressiveTypeII(setting["removals"])


def _double_hybrid(setting: Setting) -> hl.Scheme:
    n, first, last = (int(setting[name]) for name in ("n", "l", "r"))
    return hl.DoubleHybrid(n, first, last, float(setting["T1"]), float(setting["T2"]))


def _multiply_hybrid(setting: Setting) -> hl.Scheme:
    return hl.MultiplyTypeIHybrid(int(setting["n"]), setting["ranks"], int(setting["r"]), float(setting["T"]))


def _generalized_hybrid(setting: Setting) -> hl.Scheme:
    return hl.GeneralizedTypeIHybrid(int(setting["n"]), int(setting["k"]), int(setting["r"]), float(setting["T"]))


def _listed_times(setting: Setting) -> hl.Sample:
    return _progressive(setting).observe([float(time) for time in setting["times"].split()])


def _insulation(setting: Setting) -> hl.Sample:
    return _multiply_hybrid(setting).censor(hl.load_dataset("lawless-insulation").times)


def _airplane(setting: Setting) -> hl.Sample:
    times = hl.load_dataset("mann-fertig-airplane").times
    return _generalized_hybrid(setting).observe(times[times <= float(setting["T"])])


def _bayes_estimators() -> dict[str, Method]:
    priors: dict[str, hl.GammaPrior | hl.QuasiPrior] = {"gamma": hl.GammaPrior(0, 0), "quasi": hl.QuasiPrior(-1)}
    losses = {"mean": hl.SquaredError()} | {f"linex({h})": hl.Linex(h) for h in (-1.5, -0.5, 0.5)}
    return {f"{p}_{name}": hl.Bayes(prior, loss) for p, prior in priors.items() for name, loss in losses.items()}


_SURVIVORS = "failures in an open gap counted as survivors"
_SPACING = "last spacing ends at time 0"
_SPACING_AND_POSITIONS = f"{_SPACING}; positions sum the removals made, not those to come"

PAPERS = {
    "kang2008": Paper(
        title="Kang, Cho and Han (2008)",
        tables={EXAMPLE: True, "5.1": True, "5.2": False},
        methods=_by_name("mle", "amle_linear", "amle_quadratic"),
        as_printed={"mle": Variant("3 for each weight R + 2 in the score", ConstantWeightMLE())},
        scheme=_progressive,
        sample=_listed_times,
        reliability_at=1.0,  # In no table. Scoring it anyway lets the figures reuse the tables' programs.
    ),
    "kang2009": Paper(
        title="Kang, Cho and Han (2009)",
        tables={"A.1": False, "A.2": False},
        methods=_by_name("mle", "amle_linear", "amle_quadratic", "lse"),
        as_printed={},
        scheme=_double_hybrid,
    ),
    "shin2014": Paper(
        title="Shin, Kim and Lee (2014)",
        tables={EXAMPLE: True, "4.1": True},
        methods=_by_name("mle", "amle_linear", "amle_quadratic"),
        as_printed={
            "mle": Variant(_SURVIVORS, SurvivorsInGap("mle")),
            "amle_quadratic": Variant(_SURVIVORS, SurvivorsInGap("amle_quadratic")),
            "amle_linear": Variant(f"estimator I under the label II; {_SURVIVORS}", SurvivorsInGap("amle_quadratic")),
        },
        scheme=_multiply_hybrid,
        sample=_insulation,
    ),
    "lee2019": Paper(
        title="Lee (2019)",
        tables={EXAMPLE: False, "3.2": False, "3.3": False},
        methods=_by_name("mps", "amps_linear", "amps_quadratic"),
        as_printed={
            "mps": Variant(_SPACING, LostSpacingMPS()),
            "amps_linear": Variant(_SPACING_AND_POSITIONS, LostSpacingAMPS(quadratic=False)),
            "amps_quadratic": Variant(_SPACING_AND_POSITIONS, LostSpacingAMPS(quadratic=True)),
        },
        scheme=_progressive,
        sample=_listed_times,
        reliability_at=2.0,
    ),
    "lee2021": Paper(
        title="Lee (2021)",
        tables={EXAMPLE: False, "4.1": False, "4.2": False},
        methods=_by_name("mle") | _bayes_estimators(),
        as_printed={"mle": Variant("score without the factor F(ξ)^λ", MisprintedScoreMLE())},
        scheme=_generalized_hybrid,
        sample=_airplane,
        truth=hl.ExponentiatedHalfLogistic(shape=0.5),
        fixed={"scale": 1.0},
        replications=1_000,
    ),
}
