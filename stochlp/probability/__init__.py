"""Random data, and the probabilities that stochastic programs need."""

from stochlp.probability.cells import Cell, edmundson_madansky_law, jensen_law, partition
from stochlp.probability.intervals import interval_moments
from stochlp.probability.table import Scenarios, normalize_probabilities
from stochlp.probability.vector import RandomVector

__all__ = [
    "Cell",
    "RandomVector",
    "Scenarios",
    "edmundson_madansky_law",
    "interval_moments",
    "jensen_law",
    "normalize_probabilities",
    "partition",
]
