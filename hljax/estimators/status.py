"""Why an estimate exists, or does not."""

from enum import IntEnum
from typing import Any

import jax.numpy as jnp
from jax import Array


class Status(IntEnum):
    """The outcome of one fit. Anything but `OK` comes with NaN estimates, and with `advice`."""

    OK = 0
    NO_FAILURES = 1
    NO_MAXIMUM = 2
    NO_SOLUTION = 3
    UNBOUNDED = 4
    FAILURE_AT_ORIGIN = 5
    OUTSIDE_SUPPORT = 6
    FIRST_FAILURE_UNRECORDED = 7
    IMPROPER_POSTERIOR = 8
    INFINITE_EXPECTATION = 9
    NOT_CONVERGED = 10

    @property
    def advice(self) -> str:
        """The cause, and what to do about it."""
        return _ADVICE[self]


_ADVICE = {
    Status.OK: "The fit succeeded.",
    Status.NO_FAILURES: (
        "There are no failures with recorded times. Run the test for longer, or use Bayes with a proper prior."
    ),
    Status.NO_MAXIMUM: (
        "No maximum was found: the data do not determine every free parameter, at least within the range of "
        "floating-point numbers. Fix one of them, or choose a simpler family."
    ),
    Status.NO_SOLUTION: "The estimating equation has no valid solution for these data. Try mle.",
    Status.UNBOUNDED: (
        "The likelihood is unbounded as the location nears the first failure, because with shape < 1 "
        "the density is infinite there (or likewise at a bounded family's upper end). Use mps, or fix the location."
    ),
    Status.FAILURE_AT_ORIGIN: (
        "A failure lies exactly at the location, where this family's density is zero or infinite. "
        "Record it as left-censored, fit the location with mps, or use HalfLogistic."
    ),
    Status.OUTSIDE_SUPPORT: (
        "A failure time is not finite, comes before the fixed location, or lies past the family's upper_bound. "
        "Lower the location or fit it, or leave the scale free."
    ),
    Status.FIRST_FAILURE_UNRECORDED: (
        "This method takes the location to be the first failure time, which was not recorded. "
        "Use mle, mps or lse, or fix the location."
    ),
    Status.IMPROPER_POSTERIOR: (
        "The posterior is improper, or its tails are too heavy or its shape too rough to integrate. "
        "Use a smooth, proper prior, such as a gamma."
    ),
    Status.INFINITE_EXPECTATION: (
        "The posterior expectation that this loss needs is infinite, or lies too far out in a tail to integrate. "
        "The posterior median always exists: use hl.Bayes(prior, hl.AbsoluteError()), with no approximation."
    ),
    Status.NOT_CONVERGED: (
        "The search ran out of steps, or could not take one, so a maximum may still exist. Give the family "
        "defaults nearer to the answer, check it with hl.check_distribution, or change the optimiser's settings."
    ),
}


def first_fault(*faults: tuple[Any, Any]) -> Array:
    """The status of the first (condition, status) pair whose condition holds, else OK."""
    status = jnp.zeros((), jnp.int32)
    for condition, code in reversed(faults):
        status = jnp.where(condition, jnp.asarray(code, jnp.int32), status)
    return status
