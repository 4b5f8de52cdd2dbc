"""Cleaning a mask."""

import numpy as np

from .. import kernels
from ..arrays import Bools


def dilate(mask: Bools, radius: int) -> Bools:
    return kernels.vote(mask, radius, 1)


def erode(mask: Bools, radius: int) -> Bools:
    return kernels.vote(mask, radius, (2 * radius + 1) ** 2)


def majority(mask: Bools, radius: int) -> Bools:
    return kernels.vote(mask, radius, (2 * radius + 1) ** 2 // 2 + 1)


def close(mask: Bools, radius: int) -> Bools:
    return erode(dilate(mask, radius), radius)


def fill_holes(mask: Bools, largest: float) -> Bools:
    """Fills what the mask encloses, up to `largest` pixels a hole."""
    labels, table = kernels.components(~mask)
    top, bottom, left, right, area = table.T
    enclosed = (top > 0) & (bottom < mask.shape[0]) & (left > 0) & (right < mask.shape[1])
    holes = enclosed & (area <= largest)
    return np.append(True, holes).take(labels) if holes.any() else mask
