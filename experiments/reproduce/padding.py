"""Schemes of any size in arrays of one size.

hljax compiles a program for each number of units, or of progressive failures. The tables have 31
such shapes, and compiling takes far longer than simulating. These two schemes make the size data
as well: each draws the same sample as the scheme that it stands for, followed by empty slots.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import hljax as hl

SLOTS = 40  # The largest test in any of the papers.


def _first_failures(key: Array, distribution: hl.Distribution, removals: Array, failures: int) -> hl.Sample:
    """A progressive sample that fills every slot, and whose first `failures` follow `removals`."""
    # A negative removal brings in the units of the spare slots, leaving the earlier risk sets as they are.
    spare = jnp.where(jnp.arange(1, SLOTS + 1) == failures, SLOTS - failures, 0)
    return hl.ProgressiveTypeII(removals - spare).simulate(key, distribution)


class PaddedProgressive(hl.Scheme):
    """A progressive test of `failures` failures, with `removals` filled up with zeros."""

    n: int
    failures: int
    removals: Any

    def stop(self, test: Any) -> Any:
        return test.failure(self.failures)

    def simulate(self, key: Array, distribution: hl.Distribution) -> hl.Sample:
        full = _first_failures(key, distribution, self.removals, self.failures).failures
        times = jnp.minimum(full.time, full.time[self.failures - 1])
        blank = hl.Complete(SLOTS).record(times)
        return blank.replace(
            failures=full._replace(time=times, recorded=jnp.arange(SLOTS) < self.failures),
            survivors=blank.survivors._replace(
                time=times, count=self.removals.astype(times.dtype), position=full.position
            ),
            scheme=self,
            all_recorded=False,
        )


class PaddedHybrid(hl.Scheme):
    """A test of `units` units, run by `rule`: the same scheme on n units, of which the spare ones never fail."""

    n: int
    units: int
    rule: hl.Scheme

    def stop(self, test: Any) -> Any:
        return self.rule.stop(test)

    def simulate(self, key: Array, distribution: hl.Distribution) -> hl.Sample:
        times = _first_failures(key, distribution, jnp.zeros(SLOTS, int), self.units).failures.time
        sample = self.rule.record(jnp.where(jnp.arange(SLOTS) < self.units, times, jnp.finfo(times.dtype).max))
        failures, survivors, gaps = sample.failures, sample.survivors, sample.gaps

        def placed(position: Array) -> Array:
            return jnp.minimum(position * (SLOTS + 1), self.units + 0.5) / (self.units + 1)

        def share(cdf: Array) -> Array:
            return jnp.minimum(cdf * SLOTS / self.units, 1)

        return sample.replace(
            failures=failures._replace(
                position=placed(failures.position),
                cdf_before=share(failures.cdf_before),
                cdf_after=share(failures.cdf_after),
            ),
            survivors=survivors._replace(
                count=survivors.count - (SLOTS - self.units), position=placed(survivors.position)
            ),
            gaps=gaps._replace(lower_position=placed(gaps.lower_position), upper_position=placed(gaps.upper_position)),
            scheme=self,
        )


def padded(scheme: hl.Scheme) -> hl.Scheme:
    """The stand-in for a progressive or hybrid scheme."""
    if isinstance(scheme, hl.ProgressiveTypeII):
        failures = len(scheme.removals)
        return PaddedProgressive(SLOTS, failures, np.pad(scheme.removals, (0, SLOTS - failures)))
    return PaddedHybrid(SLOTS, scheme.n, scheme.replace(n=SLOTS))


def shape_of(scheme: hl.Scheme) -> Any:
    """What a compiled program depends on: everything but the values of the scheme's arrays."""
    leaves, structure = jax.tree.flatten(scheme)
    return structure, tuple(np.shape(leaf) for leaf in leaves)
