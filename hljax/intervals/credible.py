"""Credible intervals. They need only a proper posterior, whatever the loss."""

from jax import Array, lax

from hljax.censoring import Sample, Scheme
from hljax.distributions.model import Model
from hljax.errors import InputError
from hljax.estimators import Bayes, Estimator
from hljax.estimators.bayes.density import Density, Priors
from hljax.estimators.bayes.posterior import FINE, MOST_PARAMETERS, MeshMarginal, Posterior
from hljax.intervals.base import Bounds, IntervalMethod, Problem, between
from hljax.quantities import Quantity


class EqualTailed(IntervalMethod):
    priors: Priors = ()

    name = "equal_tailed"
    follows_estimator = True
    _needs_fit = False

    def check(self, estimator: Estimator, scheme: Scheme | None, model: Model) -> None:
        if not isinstance(estimator, Bayes):
            raise InputError(f"The {self.name} interval is Bayesian: it needs a fit by hl.Bayes.")
        if len(model.free) > MOST_PARAMETERS:
            raise InputError(f"The {self.name} interval takes up to {MOST_PARAMETERS} free parameters.")

    def _for_test(self, estimator: Estimator, scheme: Scheme | None, model: Model, tail: float) -> IntervalMethod:
        assert isinstance(estimator, Bayes)
        return self.replace(priors=estimator.priors_in(model))

    def _bounds(self, problem: Problem) -> list[Bounds]:
        posterior = Posterior.of(Density.of(self.priors, problem.sample, problem.model))
        return [self._one(problem, MeshMarginal(posterior, quantity)) for quantity in problem.quantities]

    def _one(self, problem: Problem, marginal: MeshMarginal) -> Bounds:
        return Bounds(*lax.map(marginal.quantile, problem.shares))

    def _excuse(self, quantity: Quantity, problem: Problem) -> str:
        return "the posterior's tails are too heavy to integrate, or it piles up at one value"

    def _nodes(self, model: Model) -> int:
        return FINE[len(model.free)].size(len(model.free))


class HighestDensity(EqualTailed):
    """The shortest interval. A one-sided bound is just a quantile."""

    name = "hpd"

    def _one(self, problem: Problem, marginal: MeshMarginal) -> Bounds:
        return between(*marginal.shortest(problem.level)) if problem.side == "both" else super()._one(problem, marginal)


def posterior_curve(priors: Priors, sample: Sample, model: Model, quantity: Quantity) -> tuple[Array, Array]:
    """Values of the quantity, and its posterior density at each."""
    return MeshMarginal(Posterior.of(Density.of(priors, sample, model)), quantity).curve(0.002, 151)
