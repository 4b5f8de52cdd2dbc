"""Models are fitted to a few thousand pixels, so their cost does not grow with the frame."""

import numpy as np

from ..arrays import Bools, Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2


def sample_of(mask: Bools, count: int = 4096) -> Ints:
    """Flat indices of the mask's pixels, evenly spread, and in step with no row or stripe."""
    indices = np.flatnonzero(mask)
    if len(indices) <= count:
        return indices
    steps = np.arange(count)
    return indices[((steps + steps * _GOLDEN % 1) * (len(indices) / count)).astype(np.intp)]


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """A median and a robust standard deviation, above zero, for each row."""
    low, centre, high = np.quantile(values, (0.1, 0.5, 0.9), axis=1)
    spread = np.maximum((high - low) / 2.56, 0.25 * values.std(axis=1, dtype=np.float64))
    spread = np.maximum(spread, 1e-3 * np.abs(centre))
    return centre.astype(np.float32), np.where(spread > 0, spread, 1).astype(np.float32)
