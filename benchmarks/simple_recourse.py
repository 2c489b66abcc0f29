"""Time successive approximation on simple recourse problems with hundreds of random rows.

The peer is HiGHS on the linear program with one bounded column for each atom of each marginal.
For normal demands that program is only an approximation, on equally likely cells.
"""

import argparse
from collections.abc import Callable
from time import process_time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.stats import norm

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem, expected_cost, simple_recourse_approximation


def production(rows: int, atoms: int, discrete: bool, seed: int) -> tuple[TwoStageProblem, Any]:
    """An invented plant, and the conditional means of equally likely cells of each demand.

    There are twice as many activities as products. Each makes up to three products and uses about
    a fifth of the resources, of which there is one for every ten products.
    """
    rng, n = np.random.default_rng(seed), 2 * rows
    made = np.column_stack([np.arange(n) % rows, rng.integers(0, rows, (n, 2))])
    amounts = rng.uniform([0.8, 0, 0], [1.2, 0.3, 0.3], (n, 3))
    T = sparse.csr_array((amounts.ravel(), (made.ravel(), np.arange(n).repeat(3))), (rows, n))
    A = rng.uniform(0.5, 1.5, (rows // 10, n)) * (rng.random((rows // 10, n)) < 0.2)
    mean = rng.uniform(50, 150, rows)
    spread = mean * rng.uniform(0.1, 0.3, rows)
    standard = -atoms * np.diff(norm.pdf(norm.ppf(np.linspace(0, 1, atoms + 1))))
    table = mean[:, None] + spread[:, None] * standard
    laws = map(Scenarios, table) if discrete else map(norm, mean, spread)
    problem = TwoStageProblem(
        c=rng.uniform(1, 2, n),
        A=A,
        b=30 * A.sum(axis=1),
        senses="<=",
        T=T,
        W=sparse.hstack([sparse.eye_array(rows), -sparse.eye_array(rows)]),
        q=np.append(rng.uniform(3, 8, rows), rng.uniform(0, 1, rows)),
        random={("h", i): law for i, law in enumerate(laws)},
    )
    return problem, table


def by_highs(problem: TwoStageProblem, table: Any, method: str) -> Any:
    """The compact form: z = Tx, and a bounded column for each linear piece of each row's cost."""
    (m, atoms), n = table.shape, len(problem.c)
    short, over = problem.q[:m, None], problem.q[m:, None]
    slopes = (short + over) * np.arange(atoms + 1) / atoms - short
    lower = np.column_stack([np.full(m, -np.inf), np.zeros((m, atoms))])
    upper = np.column_stack([table[:, 0], np.diff(table), np.full(m, np.inf)])
    pieces = sparse.kron(sparse.eye_array(m), np.ones((1, atoms + 1)))
    solved = linprog(
        np.append(problem.c, slopes),
        sparse.hstack([problem.A, sparse.csr_array((len(problem.b), slopes.size))]),
        problem.b,
        sparse.hstack([problem.T, -pieces]),
        np.zeros(m),
        np.column_stack([np.append(problem.lower, lower), np.append(problem.upper, upper)]),
        method=method,
    )
    return solved.x[:n]


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    started = process_time()
    return function(*arguments, **options), process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=300, help="random variables")
    parser.add_argument("--atoms", type=int, nargs="+", default=[10, 100, 1000])
    parser.add_argument("--engine", default="highs", choices=["own", "highs"])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| demand | rounds | optimum | CPU s | peer CPU s | ratio | excess cost of peer's plan |")
    print("|---|---|---|---|---|---|---|")
    for atoms, discrete in [(k, True) for k in options.atoms] + [(100, False)]:
        problem, table = production(options.rows, atoms, discrete, options.seed)
        result, seconds = timed(simple_recourse_approximation, problem, engine=options.engine)
        if result.status != "optimal":
            raise SystemExit(f"the method ended with status {result.status}")
        runs = [timed(by_highs, problem, table, method) for method in ("highs-ds", "highs-ipm")]
        plan, peer = min(runs, key=lambda run: run[1])
        excess = expected_cost(problem, plan) / result.objective - 1
        print(
            f"| {f'{atoms} atoms' if discrete else 'normal'} | {result.iterations} "
            f"| {result.objective:.3f} | {seconds:.2f} | {peer:.2f} | {seconds / peer:.2f} "
            f"| {excess:.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
