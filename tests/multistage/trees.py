"""Random tree problems, and their optimum by a formulation that shares no code with the package."""

import numpy as np
from scipy.optimize import linprog

from stochlp.lp import LinearProgram
from stochlp.multistage import MultistageProblem
from stochlp.probability import Scenarios
from stochlp.scenarios import ScenarioTree


def random_problem(seed, kind="complete", maximize=False, independent=False):
    """Long memory and random c, A, b and bounds. "wild" ones may be infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    stages, sign = int(rng.integers(2, 5)), -1 if maximize else 1
    column_stages, row_stages = np.repeat(np.arange(stages), 3), np.arange(stages)
    A = rng.integers(-2, 3, (stages, 3 * stages)) * (column_stages <= row_stages[:, None])
    c, upper = rng.integers(-1, 4, 3 * stages), np.full(3 * stages, np.inf)
    if kind == "complete":
        for t in range(stages):
            A[t, 3 * t + 1 : 3 * t + 3] = 1, -1
        c = np.where(np.arange(3 * stages) % 3, abs(c) + 1, c)
        upper[::3] = 5
    senses = rng.choice(["=", "<=", ">="], stages).tolist()
    core = LinearProgram(
        sign * c, A, rng.integers(0, 4, stages), senses, 0, upper, maximize=maximize, constant=2
    )
    entries = []
    for t in range(1, stages):
        entries += [("b", t), ("c", 3 * t + 1), ("A", t, 0), ("upper", 3 * t)]

    def law(history=()):
        count = rng.integers(1, 4 if stages < 4 else 3)
        values = rng.integers([-2, 1, -1, 1], [6, 4, 3, 6], (count, 4)) * [1, sign, 1, 1]
        return Scenarios(values, rng.dirichlet(np.full(count, 3)))

    xi = [law() for _ in range(stages - 1)] if independent else ScenarioTree.grown(stages - 1, law)
    return MultistageProblem(core, column_stages, row_stages, xi, entries)


def reference(problem):
    """Write out every scenario's rows over the decisions of the nodes on its path."""
    tree, core, sign = problem.tree, problem.core, -1 if problem.maximize else 1
    n = len(core.c)
    cost, bounds, rows, ends = np.zeros(len(tree) * n), [(0, 0)] * (len(tree) * n), [], []
    for leaf in tree.nodes(tree.stages - 1):
        history = tree.history(leaf)
        data = {k: np.array(getattr(core, k)) for k in ("c", "b", "lower", "upper")}
        data["A"] = core.A.toarray()
        xi = np.concatenate([tree.values[node] for node in history])
        for (kind, *place), value in zip(
            problem.entries, problem.offsets + problem.loadings @ xi, strict=True
        ):
            data[kind][tuple(place)] = value
        at = np.array(history)[problem.column_stages] * n + np.arange(n)
        cost[at] += sign * tree.probabilities[leaf] * data["c"]
        for j in range(n):
            bounds[at[j]] = data["lower"][j], data["upper"][j]
        for a, b, sense in zip(data["A"], data["b"], core.senses, strict=True):
            for side in {"<=": [1], ">=": [-1], "=": [1, -1]}[sense]:
                rows.append(np.zeros(len(cost)))
                rows[-1][at] = side * a
                ends.append(side * b)
    if linprog(0 * cost, rows, ends, bounds=bounds).status == 2:
        return sign * np.inf
    solved = linprog(cost, rows, ends, bounds=bounds)
    return sign * (solved.fun if solved.status == 0 else -np.inf) + core.constant
