"""The fewest units that reach a wanted precision."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from hljax.censoring import Scheme
from hljax.censoring.scheme import checked_scheme
from hljax.distributions import Distribution
from hljax.errors import InputError
from hljax.numerics.record import field_names
from hljax.planning.plans import Plan, checked_simulation, expect, variance_and_error
from hljax.planning.setting import Expected, checked_setting, checked_target
from hljax.validation import MAX_UNITS, positive_number, whole_number

FIRST_GUESS = 20
MOST_STEPS_BACK = 1_000


class _Trial(NamedTuple):
    """`excess` is the variance over the wanted variance, and `noise` is its relative error."""

    n: int
    excess: float = math.inf
    noise: float = 0.0
    found: tuple[Scheme, Expected] | None = None
    refusal: InputError | None = None

    @property
    def suffices(self) -> bool:
        return self.excess <= 1 + (0 if self.simulated else min(self.noise, 1e-6))  # Rounding must not cost a unit.

    @property
    def simulated(self) -> bool:
        return self.found is not None and self.found[1].draws is not None

    @property
    def failures(self) -> float:
        return self.found[1].failures if self.found else 0


def _first_sufficient(attempt: Callable[[int], _Trial], start: int, most: int) -> _Trial:
    """Narrow a bracket. Each simulated n costs a compilation, so guess from variance ∝ 1/n before bisecting."""
    trial, too_few, enough, guesses = attempt(start), 0, None, 0
    while True:
        if trial.suffices:
            enough = trial
        else:
            too_few = trial.n
        if enough is None and too_few == most:
            return trial
        if enough is not None and enough.n - too_few <= max(1, enough.n * enough.noise):
            return enough
        guesses += 1
        stride = max(1, int(trial.n * trial.noise)) << max(0, guesses - 4)
        guess = math.ceil(trial.n * min(trial.excess, most)) if math.isfinite(trial.excess) else 2 * trial.n
        guess = min(guess, trial.n - stride) if trial.suffices else max(guess, trial.n + stride)
        if enough is not None and (guesses > 8 or not too_few < guess < enough.n):
            guess = (too_few + enough.n) // 2
        trial = attempt(min(guess, most))


def _look_back(attempt: Callable[[int], _Trial], best: _Trial) -> _Trial:
    """Ranks are rounded, so precision is a sawtooth in n. Try the smaller tests with nearly as many failures."""
    for n in range(best.n - 1, max(best.n - MOST_STEPS_BACK, 0), -1):
        trial = attempt(n)
        if trial.suffices:
            best = trial
        elif trial.simulated or trial.failures < best.failures - 2:
            break
    return best


def sample_size(
    truth: Distribution,
    scheme: Scheme | Callable[[int], Scheme],
    precision: float,
    quantity: str | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    max_units: int = 100_000,
    replications: int | None = None,
    seed: int = 0,
) -> Plan:
    """The plan with the fewest units whose relative standard error is at most `precision`.

    Args:
        truth: The distribution that the lifetimes are assumed to follow.
        scheme: A test to scale with `scheme.resized(n)`, or a function from n to a test.
            An n for which the function raises `InputError` counts as too small.
        precision: The standard error over the quantity's true value, such as 0.1.
        quantity: As for `Plan.standard_error`.
        fixed: As for `plan`.
        max_units: The largest n to try.
        replications: As for `plan`. A simulated n is as uncertain as the variance is.
        seed: As for `plan`.

    Examples:
        >>> hl.sample_size(hl.HalfLogistic(), hl.Complete(10), precision=0.1).scheme
        Complete(n=70)
    """
    setting = checked_setting(truth, fixed)
    if isinstance(scheme, type) and issubclass(scheme, Scheme) and len(field_names(scheme)) > 1:
        raise InputError(f"Give a test to scale, such as hl.TypeII(20, 15), not the class {scheme.__name__}.")
    build = scheme if callable(scheme) else checked_scheme(scheme).resized
    precision, most = positive_number("precision", precision), whole_number("max_units", max_units, most=MAX_UNITS)
    if precision >= 1:
        raise InputError(f"precision is a relative standard error below 1, such as 0.1 for 10%, not {precision:g}.")
    simulation, target = checked_simulation(replications, seed), checked_target(setting, quantity)
    if target.value == 0:
        raise InputError(f"The true {target.name} is 0, so it has no relative precision. Choose another quantity.")

    def attempt(n: int) -> _Trial:
        try:
            test = build(n)
        except InputError as refusal:
            return _Trial(n, refusal=refusal)
        expected = expect(setting, checked_scheme(test), *simulation)
        variance, error = variance_and_error(expected, target)
        ratio = math.sqrt(variance) / abs(target.value) / precision
        return _Trial(n, ratio * ratio, error / variance if math.isfinite(variance) else 0.0, (test, expected))

    best = _first_sufficient(attempt, min(FIRST_GUESS if callable(scheme) else scheme.n, most), most)
    if best.suffices and not best.simulated:
        best = _look_back(attempt, best)
    if best.found is None:
        raise InputError(f"The scheme cannot be built for {best.n:,} units: {best.refusal}")
    result = Plan(setting, *best.found, [target])
    if not best.suffices:
        raise InputError(
            f"Even {most:,} units give {target.name} a relative standard error of "
            f"{result.standard_error(quantity) / abs(target.value):.3g}, not {precision:g}. "
            "Ask for less precision, let more units fail, or allow more units."
        )
    return result
