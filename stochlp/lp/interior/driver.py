"""Watch the interior-point iterates, and say what they appear to prove."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from stochlp.lp.auxiliary import least_violation, steepest_ray
from stochlp.lp.certificates import certified
from stochlp.lp.interior.form import EqualityForm
from stochlp.lp.interior.homogeneous import Point, Residuals, iterates
from stochlp.lp.interior.newton import size
from stochlp.lp.model import Claim, Model

_LONGEST_RUN = 200


class InteriorRun:
    """Offers a claim at each iterate that looks conclusive, until the caller accepts one."""

    def __init__(self, tolerance: float, deadline: float, budget: float) -> None:
        self.tolerance, self.deadline, self.budget = tolerance, deadline, budget
        self.iterations = 0

    def claims(self, model: Model) -> Iterator[Claim]:
        ray = None
        for claim in self._watch(model):
            if claim.status != "unbounded":
                yield claim
            elif proof := certified(_cone(model), replace(claim, x=0 * model.c), 1e-7):
                ray = proof.ray
                break
        else:
            # The run has stalled. Certificates are also the optima of two better-behaved problems.
            for claim in self._watch(least_violation(model)):
                yield claim if claim.status == "limit" else Claim("infeasible", y=claim.y)
            for claim in self._watch(steepest_ray(model)):
                if claim.status == "limit":
                    yield claim
                if proof := certified(
                    _cone(model), Claim("unbounded", 0 * model.c, ray=claim.x), 1e-7
                ):
                    ray = proof.ray
                    break
        if ray is not None:  # it proves unboundedness only if there is a point to start from
            for claim in self._watch(replace(model, c=0 * model.c)):
                yield Claim("unbounded", claim.x, ray=ray) if claim.status == "optimal" else claim

    def _watch(self, model: Model) -> Iterator[Claim]:
        form = EqualityForm(model)
        points, first_mu = iterates(form), None
        for _ in range(_LONGEST_RUN):
            try:
                with np.errstate(over="raise", divide="raise", invalid="raise"):
                    point, residuals = next(points)
                    claims = self._readings(form, point, residuals)
            except (StopIteration, FloatingPointError, RuntimeError):
                return
            yield from claims
            mu = point.s @ point.w
            first_mu = first_mu or mu
            if not mu > 1e-30 * first_mu:
                return
            if self.iterations >= self.budget or perf_counter() >= self.deadline:
                yield Claim("limit")
                return
            self.iterations += 1

    def _readings(self, form: EqualityForm, point: Point, residuals: Residuals) -> list[Claim]:
        z, y, s, w = point
        tau, kappa, claims = s[-1], w[-1], []
        primal, dual = form.c @ z, form.b @ y + form.h @ w[:-1]
        allowed = self.tolerance * (tau + abs(primal + form.constant * tau))
        if s[:-1] @ w[:-1] <= allowed * tau:
            # What the residuals could be worth in the objective.
            doubt = (
                abs(residuals.rows @ y) + abs(residuals.bounds @ w[:-1]) + abs(residuals.costs @ z)
            )
            if doubt <= 10 * allowed * tau:
                claims.append(Claim("optimal", form.point(z / tau), y / tau))
        if dual - primal > 0.5 * kappa:
            if size(form.c * tau - residuals.costs) < self.tolerance * dual:
                claims.append(Claim("infeasible", y=y))
            if size(form.b * tau - residuals.rows) < -self.tolerance * primal:
                claims.append(Claim("unbounded", ray=form.direction(z)))
        return claims


def _cone(model: Model) -> Model:
    """The model with every finite bound at zero: it has the same rays, and contains the origin."""
    lower, upper = (np.where(np.isinf(ends), ends, 0.0) for ends in (model.lower, model.upper))
    return replace(model, lower=lower, upper=upper)
