import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochlp import InputError, InputWarning
from stochlp.probability import Scenarios
from stochlp.scenarios import (
    ScenarioTree,
    cut_branch,
    merge_trees,
    paste_branch,
    split_node,
    subtree,
    with_foresight,
)

paths = st.lists(st.tuples(*[st.integers(0, 2)] * 3), min_size=1, max_size=12)
TREE = ScenarioTree.from_paths([[1, 2], [1, 4], [3, 5]], [0.2, 0.3, 0.5])


def law_of(tree):
    found = {}
    for row, p in zip(tree.paths().values, tree.paths().probabilities, strict=True):
        found[tuple(row)] = found.get(tuple(row), 0) + p
    return found


@given(paths)
def test_a_node_for_each_distinct_prefix(rows):
    tree = ScenarioTree.from_paths(rows)
    assert len(tree) == len({row[:t] for row in rows for t in range(4)})
    assert law_of(tree) == pytest.approx({row: rows.count(row) / len(rows) for row in rows})
    for node in range(len(tree)):
        assert all(node in tree.history(later) for later in tree.future(node))


@given(paths, paths, st.sampled_from([0, 0.3, 1]))
def test_merging_mixes_the_laws_and_shares_histories(first, second, weight):
    trees = ScenarioTree.from_paths(first), ScenarioTree.from_paths(second)
    merged, (p, q) = merge_trees(*trees, weight), map(law_of, trees)
    mixed = {row: (1 - weight) * p.get(row, 0) + weight * q.get(row, 0) for row in {*p, *q}}
    mixed = {row: mass for row, mass in mixed.items() if mass}
    assert law_of(merged) == pytest.approx(mixed)
    assert len(merged) == len({row[:t] for row in mixed for t in range(4)})


@given(paths)
def test_foresight_changes_the_tree_but_not_the_law(rows):
    tree = ScenarioTree.from_paths(rows)
    seeing = with_foresight(tree, [3, 3, 3])
    assert law_of(seeing) == pytest.approx(law_of(tree)) and len(seeing) == 1 + 3 * tree.count


def test_cutting_pasting_and_splitting():
    assert law_of(cut_branch(TREE, 3)) == pytest.approx({(1, 4): 0.5, (3, 5): 0.5})
    pasted = paste_branch(cut_branch(TREE, 1), 0, subtree(TREE, 1), 0.5)
    assert law_of(pasted) == pytest.approx(law_of(TREE))
    split = law_of(split_node(TREE, 1, Scenarios([0, 1, 2], [0.1, 0.2, 0.7])))
    assert (split[0, 2], split[2, 4], split[3, 5]) == pytest.approx((0.02, 0.21, 0.5))


def test_probabilities_a_little_off_are_rescaled():
    with pytest.warns(InputWarning, match="children of node 0"):
        assert ScenarioTree([-1, 0, 0], [[], 1, 2], [1, 0.495, 0.495]).conditional[1] == 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ScenarioTree([-1, 2, 0], [[], 1, 2]), "node 1 has the parent 2"),
        (lambda: ScenarioTree([0, 0], [[], 1]), "-1 for the root"),
        (lambda: ScenarioTree([-1, 0, 0, 1], [[], 1, 2, 3]), "node 2 in stage 1 has no children"),
        (lambda: ScenarioTree([-1, 0, 0], [[], 1, [2, 3]]), "node 2 has 2 values"),
        (lambda: ScenarioTree([-1, 0], [[], np.nan]), "value of node 1"),
        (
            lambda: ScenarioTree([-1, 0, 0], [[], 1, 2], [1, 0.5, 0.4]),
            "children of node 0 sum to 0.9",
        ),
        (
            lambda: ScenarioTree([-1, 0, 0], [[], 1, 2], [1, 1.5, -0.5]),
            "node 2 has the probability",
        ),
        (lambda: ScenarioTree.from_stages(*[Scenarios(range(10))] * 70), "10\\^70 nodes.*sddp"),
        (
            lambda: ScenarioTree.grown(70, lambda history: Scenarios(range(2000))),
            "nodes, and the limit",
        ),
        (lambda: ScenarioTree.from_stages(stats.norm()), "sample or discretise"),
        (lambda: ScenarioTree.from_paths([[1, 2], [3]]), "all alike"),
        (lambda: cut_branch(TREE, 5), "node 5 has no sibling"),
        (lambda: paste_branch(TREE, 1, TREE, 0.5), "1 stages after it"),
        (lambda: merge_trees(TREE, subtree(TREE, 1), 0.5), "the trees observe"),
        (lambda: with_foresight(TREE, [1, 1]), "known needs"),
    ],
)
def test_a_fault_is_named_with_its_node(call, message):
    with pytest.raises(InputError, match=message):
        call()
