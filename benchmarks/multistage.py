"""Multistage methods beside HiGHS on the node form, in CPU seconds."""

import argparse
import warnings
from pathlib import Path
from time import process_time
from typing import Any

import stochlp
from stochlp.lp.highs import load_highs
from stochlp.lp.model import Model
from stochlp.multistage import MultistageProblem, node_form
from stochlp.probability import Scenarios


def timed(problem: MultistageProblem, method: str) -> tuple[Any, float]:
    started = process_time()
    return stochlp.solve(problem, method), process_time() - started


def highs_seconds(problem: MultistageProblem) -> float:
    """Its default method and tolerances. Building the node form is not charged."""
    highs, started = load_highs(Model.of(node_form(problem)), 1e-7), process_time()
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    if status != "Optimal":
        raise SystemExit(f"HiGHS ended with status {status}")
    return process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds one SMPS folder for each problem")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--method", default="nested")
    parser.add_argument("--growth", action="store_true", help="thin out the stages' outcomes")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.only or sorted(path.name for path in args.folder.iterdir()):
        problem = stochlp.read(args.folder / name)
        if not isinstance(problem, MultistageProblem):
            continue
        if args.growth:
            for step in (4, 2, 1):
                laws = [Scenarios(law.scenarios().values[::step]) for law in problem.xi]
                smaller = problem.with_law(laws)
                print(f"{name}, {len(smaller.tree)} nodes: {timed(smaller, args.method)[1]:.2f} s")
            continue
        (result, ours), theirs = timed(problem, args.method), highs_seconds(problem)
        print(
            f"{name:16}{result.status} {result.objective:.10g}, {ours:.2f} s, HiGHS {theirs:.2f} s"
        )


if __name__ == "__main__":
    main()
