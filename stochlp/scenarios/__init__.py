"""Scenario trees: building and editing them, and making scenarios from what is known."""

from stochlp.scenarios.editing import (
    cut_branch,
    fan,
    merge_trees,
    paste_branch,
    split_node,
    subtree,
    with_foresight,
)
from stochlp.scenarios.tree import ScenarioTree

__all__ = [
    "ScenarioTree",
    "cut_branch",
    "fan",
    "merge_trees",
    "paste_branch",
    "split_node",
    "subtree",
    "with_foresight",
]
