"""Two images as two tables of spectra, and a table's scores as an image again."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import FrameError, FrameShapeError


def score_pixels(
    score: Callable[[Floats, Floats], Floats], before: ArrayLike, after: ArrayLike
) -> Floats:
    """Apply `score`, which maps two (N, L) tables to (N,), to the pixels finite in both images."""
    first, second = _image(before), _image(after)
    if first.shape != second.shape:
        raise FrameShapeError(f"the images differ in shape: {first.shape} and {second.shape}")
    finite = np.isfinite(first).all(axis=2) & np.isfinite(second).all(axis=2)
    scores = np.zeros(finite.shape)
    if finite.any():
        scores[finite] = score(first[finite], second[finite])
    return scores


def _image(image: ArrayLike) -> Floats:
    array = np.asarray(image)
    if array.ndim not in (2, 3) or array.size == 0 or array.dtype.kind not in "buif":
        raise FrameError(
            f"an image must be real numbers, (H, W, L) or (H, W); got {array.dtype} {array.shape}"
        )
    return np.atleast_3d(array).astype(np.float64, copy=False)
