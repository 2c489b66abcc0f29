"""Small random models, and their pooled problems written out without the contamination code."""

import numpy as np

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem


def random_model(seed, maximize=False, complete=True):
    """A problem and a rival law. Small whole numbers make tied optima common."""
    rng = np.random.default_rng(seed)
    sign = -1 if maximize else 1

    def law(count):
        values = rng.integers([0, 0, 1, 0, 1], [6, 6, 4, 3, 3], (count, 5))
        weights = rng.integers(1, 3, count)
        return Scenarios(values * [1, 1, sign, 1, 1], weights / weights.sum())

    entries = (("h", 0), ("h", 1), ("q", 0), ("T", 0, 1), ("W", 1, 1))
    problem = TwoStageProblem(
        c=sign * rng.integers(-1, 3, 2),
        A=[[1, 1]],
        b=[6],
        senses="<=",
        q=sign * rng.integers(0, 3, 4),
        T=np.eye(2),
        W=np.hstack([np.eye(2), -np.eye(2)]),
        recourse_upper=np.inf if complete else [2, 2, np.inf, np.inf],
        random={entries: law(rng.integers(1, 5))},
        maximize=maximize,
        constant=3,
    )
    return problem, law(rng.integers(1, 4))


def mixed(model, Q, t):
    P = model.xi.scenarios()
    weights = np.append((1 - t) * P.probabilities, t * Q.probabilities)
    return model.with_law(Scenarios(np.vstack([P.values, Q.values]), weights))
