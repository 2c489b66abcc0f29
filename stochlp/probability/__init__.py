"""Random data, and the probabilities that stochastic programs need."""

from stochlp.probability.cells import Cell, edmundson_madansky_law, jensen_law, partition
from stochlp.probability.intervals import interval_moments
from stochlp.probability.normal import (
    Estimate,
    bivariate_normal_cdf,
    normal_cdf,
    normal_cdf_gradient,
    normal_log_cdf,
)
from stochlp.probability.simulation import deak_estimate, szantai_estimate
from stochlp.probability.table import Scenarios, normalize_probabilities
from stochlp.probability.unions import (
    binomial_moments,
    boole_bonferroni,
    exceedance_pairs,
    hunter_bound,
)
from stochlp.probability.vector import RandomVector

__all__ = [
    "Cell",
    "Estimate",
    "RandomVector",
    "Scenarios",
    "binomial_moments",
    "bivariate_normal_cdf",
    "boole_bonferroni",
    "deak_estimate",
    "edmundson_madansky_law",
    "exceedance_pairs",
    "hunter_bound",
    "interval_moments",
    "jensen_law",
    "normal_cdf",
    "normal_cdf_gradient",
    "normal_log_cdf",
    "normalize_probabilities",
    "partition",
    "szantai_estimate",
]
