"""Contamination bounds beside solving the pooled problem at eleven weights, in CPU seconds."""

import argparse
from pathlib import Path
from time import process_time

import numpy as np

import stochlp
from stochlp.robustness import contaminate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path, help="an SMPS folder")
    parser.add_argument("other", type=Path, help="a stoch file or table for the same core")
    args = parser.parse_args()
    p, q = stochlp.read(args.problem), stochlp.read(args.problem, scenarios=args.other)

    started = process_time()
    bounds = contaminate(p, q, engine="highs")
    bounding = process_time() - started

    weights = np.arange(11) / 10
    started = process_time()
    ends = [stochlp.solve(end, "extensive", "highs").objective for end in (p, q)]
    values = np.array([ends[0], *map(bounds.value, weights[1:-1]), ends[1]])
    solving = process_time() - started

    slack = 1e-7 * abs(values).max()
    inside = (bounds.lower(weights) - slack <= values) & (values <= bounds.upper(weights) + slack)
    print(bounds)
    print(f"bounds {bounding:.2f} s, eleven solves {solving:.2f} s, ratio {bounding / solving:.3f}")
    print(f"the bounds enclose {inside.sum()} of the 11 values")


if __name__ == "__main__":
    main()
