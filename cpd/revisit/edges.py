"""An edge that is a pixel off, from parallax or from resampling, is no change."""

import cv2
import numpy as np

from ..arrays import Bools, Floats
from .compare import Comparison
from .grid import SQUARE
from .noise import Whitener
from .relief import Image

_UNEXPLAINED = 0.1  # the share of its energy that a shift by one pixel must leave
_SLACK = 0.2  # of the local range, for the blur and ringing of resampling


def beyond_a_shift(pair: Comparison, kernel: Floats, whitener: Whitener, limit: float) -> Bools:
    """Where one date's value lies outside all that the other shows within a pixel."""
    energy, outside = np.zeros_like(pair.deviation), np.zeros((2, *pair.valid.shape), np.float32)
    for row in whitener.matrix:
        before, residual = (
            cv2.filter2D(np.tensordot(row, bands, 1), -1, kernel)
            for bands in (pair.before, pair.residual)
        )
        after = before + residual
        outside[0] += np.square(_outside(after, before))
        outside[1] += np.square(_outside(before, after))
        energy += np.square(residual)
    least = np.clip(limit * pair.deviation**2, _UNEXPLAINED * energy, 0.5 * energy)
    beyond: Bools = outside.max(axis=0) > least
    return beyond


def _outside(values: Image, around: Image) -> Floats:
    low, high = cv2.erode(around, SQUARE), cv2.dilate(around, SQUARE)
    slack = _SLACK * (high - low)
    distance: Floats = values - np.clip(values, low - slack, high + slack)
    return distance
