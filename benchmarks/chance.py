"""Normal probabilities beside SciPy's, and a joint constraint beside SLSQP."""

import argparse
from collections.abc import Callable
from time import process_time
from typing import Any

import numpy as np
from scipy import optimize, stats
from scipy.integrate import quad
from scipy.special import ndtr

from stochlp import LinearProgram
from stochlp.chance import ChanceProblem, JointNormal, simulate_reliability, solve_chance
from stochlp.probability import normal_cdf


def timed(action: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    started = process_time()
    return action(*arguments, **options), process_time() - started


def correlations(r: int, factors: int, rng: np.random.Generator) -> tuple[Any, Any]:
    a = rng.uniform(-0.9, 0.9, (r, factors)) / np.sqrt(factors)
    return a, a @ a.T + np.diag(1 - (a**2).sum(axis=1))


def exact(b: Any, a: Any) -> float:
    own = np.sqrt(1 - a**2)
    return quad(lambda z: stats.norm.pdf(z) * ndtr((b - a * z) / own).prod(), -9, 9, epsabs=1e-13)[
        0
    ]


def probabilities(factors: int, dimensions: range) -> None:
    rng, rows = np.random.default_rng(factors), []
    for r in dimensions:
        (a, R), b = correlations(r, factors, rng), rng.uniform(0.5, 2.5, r)
        sd = 10 ** rng.uniform(-2, 2, r)
        ours, time = timed(normal_cdf, sd * b, cov=R * np.outer(sd, sd))
        # SciPy is given the standardised problem, as it takes the other for singular.
        theirs, peer = timed(stats.multivariate_normal.cdf, b, cov=R, abseps=1e-5, rng=rng)
        truth = exact(b, a[:, 0]) if factors == 1 else theirs
        rows.append((time, peer, abs(ours.value - truth), ours.error))
    time, peer, wrong, stated = np.transpose(rows)
    print(
        f"{factors} factor(s), {len(rows)} cases: {time.sum() / peer.sum():.3f} of SciPy's time; "
        f"largest {'error' if factors == 1 else 'difference'} {wrong.max():.1e}"
        + f", covered {np.mean(wrong <= stated):.0%}"
        * (factors == 1)
    )


def joint(factors: int) -> None:
    rng = np.random.default_rng(factors)
    R, c = correlations(10, factors, rng)[1], rng.uniform(1, 3, 10)
    rows = JointNormal(np.eye(10), 10, R, 0.9)
    ours, time = timed(solve_chance, ChanceProblem(LinearProgram(c), rows), tolerance=1e-4)

    def margin(x: Any) -> float:  # the same seed each time, or finite differences see only noise
        return np.log(
            stats.multivariate_normal.cdf(x - 10, cov=R, rng=np.random.default_rng(0)) / 0.9
        )

    theirs, peer = timed(
        optimize.minimize, lambda x: c @ x, np.full(10, 12.6), jac=lambda x: c, method="SLSQP",
        bounds=[(rows.quantiles(0.9)[0], 16)] * 10,  # without them it runs off along the flat of F
        constraints={"type": "ineq", "fun": margin}, tol=1e-4 * ours.objective,
    )  # fmt: skip
    check = simulate_reliability(rows, ours.x, samples=10**6)
    print(
        f"joint, {factors} factor(s): {ours.status} {ours.objective:.4f} in {time:.1f} s, SLSQP "
        f"{theirs.fun:.4f} in {peer:.1f} s; simulated level {check.lower:.4f} to {check.upper:.4f}"
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    normal_cdf([0, 0, 0], cov=[[1, 0.6, -0.3], [0.6, 1, 0.4], [-0.3, 0.4, 1]])
    probabilities(1, range(2, 21))
    probabilities(3, range(4, 21))
    probabilities(30, range(4, 21))
    joint(1)
    joint(3)


if __name__ == "__main__":
    main()
