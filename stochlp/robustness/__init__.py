"""What if the distribution is wrong, or barely known?"""

from stochlp.robustness.contamination import Contamination
from stochlp.robustness.influential import Influence, influence
from stochlp.robustness.mean_variance import MeanVariance, MeanVarianceResult, solve_mean_variance
from stochlp.robustness.stress import contaminate, pooled_sample_bounds, stress_mean_plan
from stochlp.robustness.worst_case import WorstContamination, worst_contamination

__all__ = [
    "Influence",
    "WorstContamination",
    "influence",
    "worst_contamination",
    "Contamination",
    "MeanVariance",
    "MeanVarianceResult",
    "contaminate",
    "pooled_sample_bounds",
    "solve_mean_variance",
    "stress_mean_plan",
]
