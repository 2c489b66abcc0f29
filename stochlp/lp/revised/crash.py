"""A first basis."""

import numpy as np
from numpy.typing import NDArray

from stochlp.lp.model import Model
from stochlp.lp.results import Basis


def first_basis(model: Model, method: str) -> NDArray[np.int8]:
    status = (np.abs(model.upper) < np.abs(model.lower)) * np.int8(Basis.UPPER)
    status[model.matrix.n :] = Basis.BASIC
    return status
