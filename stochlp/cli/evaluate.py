"""``stochlp evaluate``."""

import argparse
import json
from math import isfinite
from typing import Any

from stochlp.cli import common
from stochlp.errors import InputError
from stochlp.formats import read_table
from stochlp.formats.text import read_text
from stochlp.workbench.evaluating import evaluate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_problem(parser)
    parser.add_argument(
        "--plan", required=True, nargs="+", metavar="PLAN",
        help="NAME=VALUE for each first-stage variable, or one file: a table of names and values, "
        "or what solve --json printed, saved as .json",
    )  # fmt: skip
    common.add_engine(parser)
    common.add_sampling(parser, "estimate from N scenarios drawn at random")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    problem, engine = common.load_problem(args), common.chosen_engine(args)
    plan = _plan(args.plan, args.decimal)
    found = evaluate(problem, plan, samples=args.samples, seed=args.seed, engine=engine)
    if args.json:
        keys = ("status", "objective", "lower", "upper", "message")
        common.print_json({key: getattr(found, key) for key in keys})
        return 0
    rows: list[tuple[str, Any]] = [("status", found.status)]
    if isfinite(found.objective):
        rows.append(("objective", found.objective))
        if found.status == "estimate":
            rows.append(("95% interval", f"[{found.lower:.10g}, {found.upper:.10g}]"))
        if found.outcomes is not None:
            rows.append(("outcomes", f"{found.outcomes.min():.10g} to {found.outcomes.max():.10g}"))
    common.print_rows(rows + [("note", found.message)] * bool(found.message))
    return 0


def _plan(words: list[str], decimal: str | None = None) -> dict[str, Any]:
    if len(words) == 1 and words[0].lower().endswith(".json"):
        return _from_json(words[0])
    pairs: list[tuple[str, Any]] = []
    if len(words) == 1 and "=" not in words[0]:
        table = read_table(words[0], decimal=decimal)
        names, values = table.find("variable", "name"), table.find("value")
        if names is None or values is None:
            if len(table.columns) != 2:
                raise InputError(f"{words[0]}: expected the columns 'variable' and 'value'")
            names, values = 0, 1
        pairs += zip(table.text(names), table.numbers(values)[:, 0], strict=True)
    else:
        for word in words:
            name, _, value = word.rpartition("=")
            try:
                pairs.append((name, float(value if name else "")))
            except ValueError:
                raise InputError(f"expected NAME=VALUE in the plan, found {word!r}") from None
    plan: dict[str, Any] = {}
    for name, value in pairs:
        if name in plan:
            raise InputError(f"the plan gives {name!r} twice")
        plan[name] = value
    return plan


def _from_json(path: str) -> dict[str, Any]:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: expected JSON ({error})") from None
    plan = content.get("x") if isinstance(content, dict) and "status" in content else content
    if not isinstance(plan, dict):
        raise InputError(f"{path}: expected a plan that maps names to values")
    return plan
