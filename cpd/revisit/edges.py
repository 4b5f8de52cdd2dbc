"""An edge that is a pixel off or a little blurred, from parallax or resampling, is no change."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Bools, Floats
from .compare import Comparison
from .grid import SQUARE
from .noise import Whitener
from .relief import Image

_UNEXPLAINED = 0.1  # the share of its energy that a shift by one pixel must leave
_SLACK = 0.2  # of the local range, for the ringing of resampling
_BLUR = 8.0  # what another focus may leave, relative to the energy of the finest detail
_BROAD = np.full((13, 13), 1 / 13**2, np.float32)


def beyond_a_shift(pair: Comparison, kernel: Floats, whitener: Whitener, limit: float) -> Bools:
    """Where one date's value lies outside all that the other shows within a pixel."""
    energy = np.zeros_like(pair.deviation)
    outside, detail = np.zeros((2, 2, *energy.shape), np.float32)
    for before, residual in _whitened(pair, kernel, whitener):
        dates = before, before + residual
        for date in (0, 1):
            outside[date] += np.square(_outside(dates[date], dates[1 - date]))
            detail[date] += np.square(dates[date] - cv2.blur(dates[date], (3, 3)))
        energy += np.square(residual)
    least = np.clip(limit * pair.deviation**2, _UNEXPLAINED * energy, 0.5 * energy)
    # Only detail that both dates have counts: a change must not excuse itself.
    blurred = _BLUR * cv2.dilate(detail.min(axis=0), SQUARE)
    beyond: Bools = (outside.max(axis=0) > least) & (energy > blurred)
    return beyond


def broad(pair: Comparison, whitener: Whitener, limit: float) -> Bools:
    """A faint change hides within the ground's texture, but keeps its strength over a square in
    which shifts and blurs cancel."""
    energy, span = np.zeros((2, *pair.valid.shape), np.float32)
    for before, residual in _whitened(pair, _BROAD, whitener):
        energy += np.square(residual)
        span += np.square(cv2.morphologyEx(before, cv2.MORPH_GRADIENT, SQUARE))
    strong: Bools = energy > np.maximum(limit * pair.deviation**2, span / 2)
    return strong


def _whitened(pair: Comparison, kernel: Floats, whitener: Whitener) -> Iterator[list[Image]]:
    """The reference and the residual, filtered; one direction of the noise at a time."""
    for row in whitener.matrix:
        images = (np.tensordot(row, bands, 1) for bands in (pair.before, pair.residual))
        yield [cv2.filter2D(image, -1, kernel) for image in images]


def _outside(values: Image, around: Image) -> Floats:
    low, high = cv2.erode(around, SQUARE), cv2.dilate(around, SQUARE)
    slack = _SLACK * (high - low)
    distance: Floats = values - np.clip(values, low - slack, high + slack)
    return distance
