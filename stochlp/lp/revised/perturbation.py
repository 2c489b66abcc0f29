"""The cure for degeneracy: when steps of length zero pile up, break the ties at random.

Only the vertex's working data change. The driver restores them and mends what that breaks.
"""

from functools import cached_property

import numpy as np

from stochlp.lp.revised.vertex import Vertex
from stochlp.result import Array

_PATIENCE = 10


class Perturbation:
    def __init__(self, vertex: Vertex, size: float) -> None:
        self.vertex, self.size, self.stalls = vertex, size, 0

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self.vertex.iterations)

    def _amounts(self, values: Array) -> Array:
        return self.size * (1 + np.abs(values)) * (1 + self._random.random(len(values)))

    def _is_due(self) -> bool:
        self.stalls += 1
        return self.stalls % _PATIENCE == 0

    def after_dual_stall(self) -> None:
        """Move reduced costs that are zero to their feasible side."""
        if self._is_due():
            vertex = self.vertex
            tied = (np.abs(vertex.d) <= vertex.dual_tolerance) & (vertex.move != 0)
            tied[vertex.free] = False
            shifts = vertex.move[tied] * self._amounts(vertex.cost[tied])
            vertex.cost[tied] += shifts
            vertex.d[tied] += shifts

    def after_primal_stall(self) -> None:
        """Move bounds away from the basic variables that sit on them."""
        if self._is_due():
            vertex = self.vertex
            for bounds, outward in ((vertex.lB, -1), (vertex.uB, 1)):
                tied = np.abs(vertex.xB - bounds) <= vertex.primal_tolerance
                tied &= vertex.lB < vertex.uB  # a fixed variable leaves once and never returns
                bounds[tied] += outward * self._amounts(bounds[tied])
            vertex.lower[vertex.basic], vertex.upper[vertex.basic] = vertex.lB, vertex.uB
            vertex.width[vertex.basic] = vertex.uB - vertex.lB


def shift_costs(vertex: Vertex) -> None:
    """Make the vertex dual feasible by changing the costs that stand in the way."""
    wrong = (vertex.gains() > vertex.dual_tolerance).nonzero()[0]
    vertex.cost[wrong] -= vertex.d[wrong]
    vertex.d[wrong] = 0


def shift_bound(vertex: Vertex, r: int, at_upper: bool) -> None:
    """If a leaving variable is just past its bound, move the bound rather than step backwards."""
    p, value = vertex.basic[r], vertex.xB[r]
    if at_upper and value > vertex.uB[r]:
        vertex.upper[p] = vertex.uB[r] = value
    elif not at_upper and value < vertex.lB[r]:
        vertex.lower[p] = vertex.lB[r] = value
    if vertex.width[p]:
        vertex.width[p] = vertex.upper[p] - vertex.lower[p]
