"""The cattle feed of van de Panne and Popp, with the numbers of Hock and Schittkowski's no. 73."""

from scipy.special import ndtr

from stochlp.chance import ChanceProblem, NormalRow
from stochlp.lp import LinearProgram


def cattle_feed(level: float | None = None) -> ChanceProblem:
    """The cheapest mix of four ingredients with enough fat, and probably enough protein.

    The default ``level`` is the published one: 1.645 standard deviations, or 95.0015%.

    >>> import stochlp
    >>> round(stochlp.solve(cattle_feed()).objective, 5)
    29.89438
    """
    mix = LinearProgram(
        [24.55, 26.75, 39.0, 40.5], [[2.3, 5.6, 11.1, 1.3], [1, 1, 1, 1]], [5, 1], [">=", "="],
        row_names=["fat", "total"], column_names=[f"feed{j}" for j in range(1, 5)],
        name="cattle-feed",
    )  # fmt: skip
    level = float(ndtr(1.645)) if level is None else level
    protein = NormalRow([12.0, 11.9, 41.8, 52.1, 21], [0.28, 0.19, 20.5, 0.62, 0], level)
    return ChanceProblem(mix, protein)
