"""Where the background's edges lie in a frame."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Floats, Ints, Pixels
from ..tables import ARM, arms_of

_FEWEST = 16


def match(
    plane: Pixels, points: Ints, looks: Floats, offset: tuple[int, int], radius: int
) -> Floats:
    """The landmarks' mean mismatch, from 0 to 1, at each shift up to `radius` (at most 32) around
    `offset`. A gain between background and frame is taken out."""
    margin, side = radius + ARM, 2 * radius + 1
    moved = points + offset
    fits = ((moved >= margin) & (moved < np.array(plane.shape) - margin)).all(axis=1)
    if np.count_nonzero(fits) < _FEWEST:
        return np.ones((side, side), np.float32)
    (y, x), (vertical, horizontal, before) = (
        (moved[fits] - margin).T,
        looks[fits].T[..., None, None],
    )
    with np.errstate(invalid="ignore", over="ignore"):
        patches = sliding_window_view(plane, (2 * margin + 1,) * 2)[y, x].astype(np.float32)
        arms = np.array(arms_of(patches))
        after = np.abs(arms[..., radius, radius]).sum(axis=0, dtype=np.float64)
        total = after[after < 1e24].sum()
        gain = before[after < 1e24].sum(dtype=np.float64) / total if total > 0 else 1
        error = ((arms[1] - arms[0]) * gain - vertical) ** 2 + (
            (arms[3] - arms[2]) * gain - horizontal
        ) ** 2
        error /= vertical.astype(np.float64) ** 2 + horizontal.astype(np.float64) ** 2
    mismatch: Floats = np.fmin(error, 1).mean(axis=0).astype(np.float32)
    return mismatch
