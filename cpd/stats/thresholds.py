"""Thresholds that noise alone exceeds with a given chance. For the plan only."""

import numpy as np
from scipy.special import betaincinv, gammainccinv

from ..arrays import Floats


def chi_square_threshold(chance: float, bands: int) -> float:
    return 2 * float(gammainccinv(bands / 2, chance))


def hotelling_thresholds(chance: float, bands: int, most_samples: int) -> Floats:
    """By n: the threshold for T² = xᵀS⁻¹x, where S is the mean of n other samples' xxᵀ.

    n / (n + T²) follows Beta((n − L + 1)/2, L/2). Too few samples give infinity.
    """
    thresholds = np.full(most_samples + 1, np.inf)
    samples = np.arange(bands + 1, most_samples + 1)
    quantile = betaincinv((samples - bands + 1) / 2, bands / 2, chance)
    thresholds[samples] = samples * (1 / quantile - 1)
    return thresholds
