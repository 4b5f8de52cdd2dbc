"""Models are fitted to a few thousand pixels, so their cost does not grow with the frame."""

import numpy as np

from ..arrays import Bools, Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2
_CHUNK = 1 << 13


def sample_of(mask: Bools, count: int = 4096) -> Ints:
    """Flat indices of the mask's pixels, evenly spread, and in step with no row or stripe."""
    indices = np.flatnonzero(mask)
    if len(indices) <= count:
        return indices
    steps = np.arange(count)
    return indices[((steps + steps * _GOLDEN % 1) * (len(indices) / count)).astype(np.intp)]


def chunks(mask: Bools) -> list[Ints]:
    """Flat indices of all the mask's pixels, a few at a time, which keeps temporaries small."""
    indices = np.flatnonzero(mask)
    return [indices[start : start + _CHUNK] for start in range(0, len(indices), _CHUNK)]


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """A median and a robust standard deviation, above zero, for each row."""
    low, centre, high = np.sort(values)[:, (values.shape[1] * np.array([1, 5, 9])) // 10].T
    spread = np.where(high > low, (high - low) / 2.56, values.std(axis=1, dtype=np.float64))
    spread = np.maximum(spread, 1e-3 * np.abs(centre))
    return centre.astype(np.float32), np.where(spread > 0, spread, 1).astype(np.float32)
