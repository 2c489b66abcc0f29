"""New trees from old: cut, pasted, merged, or with more foresight. The old tree is unchanged."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stochlp.errors import InputError
from stochlp.probability import Scenarios
from stochlp.scenarios.tree import ScenarioTree, row_labels, split_paths


def subtree(tree: ScenarioTree, node: int) -> ScenarioTree:
    """The future as seen from ``node``, which becomes the root.

    >>> subtree(ScenarioTree.from_paths([[1, 2], [1, 4], [3, 5]]), 1).paths().values.tolist()
    [[1.0, 2.0], [1.0, 4.0]]
    """
    return _keeping(tree, tree.future(node), tree.conditional)


def cut_branch(tree: ScenarioTree, node: int) -> ScenarioTree:
    """Remove ``node`` and its future. Its siblings share out its probability in proportion.

    >>> cut_branch(ScenarioTree.from_paths([[1, 2], [1, 4], [3, 5]]), 3).probabilities.round(2)
    array([1.  , 0.67, 0.33, 0.67, 0.33])
    """
    gone, parent = tree.future(node), tree.parents[node]
    if node == 0 or len(tree.children[parent]) == 1:
        raise InputError(f"node {node} has no sibling, so cutting it would leave no way on")
    conditional = tree.conditional / np.where(tree.parents == parent, 1 - tree.conditional[node], 1)
    return _keeping(tree, np.setdiff1d(np.arange(len(tree)), gone).tolist(), conditional)


def paste_branch(tree: ScenarioTree, node: int, branch: ScenarioTree, share: float) -> ScenarioTree:
    """Give ``node`` a new child, the root of ``branch``, with conditional probability ``share``.

    The old nodes keep their numbers.

    >>> tree = ScenarioTree.from_paths([[1, 2], [3, 5]])
    >>> paste_branch(tree, 0, ScenarioTree([-1, 0], [9, 9]), 0.2).paths().probabilities.tolist()
    [0.4, 0.4, 0.2]
    """
    if not 0 < share < 1:
        raise InputError(f"share must lie strictly between 0 and 1, not {share}")
    room = tree.stages - 1 - tree.stage[tree.checked_node(node)]
    if branch.stages != room:
        raise InputError(f"node {node} has {room} stages after it, the branch {branch.stages}")
    old = tree.conditional * np.where(tree.parents == node, 1 - share, 1)
    return _pasted(tree, old, tree.values, node, branch, share)


def split_node(tree: ScenarioTree, node: int, parts: Scenarios) -> ScenarioTree:
    """Cut and paste: replace ``node`` by one copy of its whole future for each row of ``parts``.

    The first copy keeps the old numbers (Kall and Mayer, Ch. 3, Section 3.2).

    >>> halves = Scenarios([1.5, 4.5])
    >>> split_node(ScenarioTree.from_paths([[3, 1]]), 1, halves).paths().values.tolist()
    [[1.5, 1.0], [4.5, 1.0]]
    """
    if tree.checked_node(node) == 0:
        raise InputError("the root cannot be split: the first stage is known")
    future, whole = subtree(tree, node), tree.conditional[node]
    values, conditional = list(tree.values), tree.conditional.copy()
    values[node] = parts.values[0]
    for value, share in zip(parts.values[1:], parts.probabilities[1:], strict=True):
        copy = ScenarioTree(future.parents, [value, *future.values[1:]], future.conditional)
        conditional[node] -= share * whole
        tree = _pasted(tree, conditional, values, tree.parents[node], copy, share * whole)
        values, conditional = list(tree.values), tree.conditional.copy()
    return ScenarioTree(tree.parents, values, conditional)


def merge_trees(first: ScenarioTree, second: ScenarioTree, weight: float) -> ScenarioTree:
    """The process that follows ``second`` with probability ``weight``, and otherwise ``first``.

    Nodes with the same history become one, since nothing seen so far tells them apart.

    >>> calm, wild = ScenarioTree.from_paths([[1, 2]]), ScenarioTree.from_paths([[1, 9]])
    >>> merge_trees(calm, wild, 0.25).conditional.tolist()
    [1.0, 1.0, 0.75, 0.25]
    """
    if first.widths != second.widths:
        raise InputError(f"the trees observe {first.widths} and {second.widths} numbers by stage")
    if not np.array_equal(first.values[0], second.values[0]):
        raise InputError("the trees differ at node 0, the root")
    if not 0 <= weight <= 1:
        raise InputError(f"weight must lie between 0 and 1, not {weight}")
    p, q, skip = first.paths(), second.paths(), first.widths[0]
    merged = ScenarioTree.from_paths(
        np.vstack([p.values, q.values])[:, skip:],
        np.append((1 - weight) * p.probabilities, weight * q.probabilities),
        widths=first.widths[1:],
    )
    return _with_root(merged, first.values[0])


def with_foresight(tree: ScenarioTree, known: Sequence[int]) -> ScenarioTree:
    """The same scenarios, if at stage t one knew the path as far as stage ``known[t - 1]``.

    >>> tree = ScenarioTree.from_paths([[1, 2], [1, 4]])
    >>> with_foresight(tree, [2, 2]).parents.tolist()
    [-1, 0, 0, 1, 2]
    """
    last = tree.stages - 1
    if len(known) != last or any(not t < k <= last for t, k in enumerate(known)):
        raise InputError(
            f"known needs, for each stage t from 1 to {last}, a stage from t to {last}"
        )
    law, ancestors = tree.paths(), tree.ancestors(last)
    _, blocks = split_paths(law.values, None, tree.widths)
    seen = ScenarioTree.from_labels([ancestors[:, k] for k in known], blocks[1:], law.probabilities)
    return _with_root(seen, tree.values[0])


def fan(paths: ArrayLike, probabilities: ArrayLike | None = None) -> ScenarioTree:
    """The tree that branches only at the root, so that the first step tells the whole path.

    >>> fan([[1, 2], [1, 4]]).parents.tolist()
    [-1, 0, 0, 1, 2]
    """
    law, blocks = split_paths(paths, probabilities, None)
    return ScenarioTree.from_labels(
        [row_labels(law.values)] * len(blocks), blocks, law.probabilities
    )


def _keeping(tree: ScenarioTree, nodes: list[int], conditional: Any) -> ScenarioTree:
    number = {node: k for k, node in enumerate(nodes)}
    parents = [-1] + [number[tree.parents[node]] for node in nodes[1:]]
    return ScenarioTree(parents, [tree.values[n] for n in nodes], [1, *conditional[nodes[1:]]])


def _pasted(
    tree: ScenarioTree, conditional: Any, values: Any, node: int, branch: ScenarioTree, share: float
) -> ScenarioTree:
    return ScenarioTree(
        [*tree.parents, node, *(len(tree) + branch.parents[1:])],
        [*values, *branch.values],
        [*conditional, share, *branch.conditional[1:]],
    )


def _with_root(tree: ScenarioTree, value: Any) -> ScenarioTree:
    return ScenarioTree(tree.parents, [value, *tree.values[1:]], tree.conditional)
