"""Change vector analysis."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ._canonical import standardized
from ._pair import score_pixels


def cva(before: ArrayLike, after: ArrayLike, *, standardize: bool = True) -> Floats:
    """‖y − x‖ for each pixel.

    `standardize` first gives each band of each image zero mean and unit variance, which removes
    a difference in gain and offset. Turn it off where the light is steady.
    """

    def length(x: Floats, y: Floats) -> Floats:
        change = standardized(y) - standardized(x) if standardize else y - x
        return np.asarray(np.linalg.norm(change, axis=1))

    return score_pixels(length, before, after)
