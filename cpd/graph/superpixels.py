"""SLIC superpixels, from a small sketch of the frame."""

import numpy as np
from skimage.segmentation import slic

from ..arrays import Floats, Ints

_COMPONENTS = 3
_COMPACTNESS = 0.25  # against contrast on a scale of 0 to 1


def superpixels(sketch: Floats, step: int, size: tuple[int, int], side: int) -> tuple[Ints, Floats]:
    """(H, W) labels from 0, and each superpixel's mean look, (K, components).

    There are at least two, and none is a single pixel, in any frame of four pixels or more.
    """
    looks = _principal_components(sketch)
    labels = _slic(looks, side / step)
    if labels is None:
        labels = _grid(looks.shape[0], looks.shape[1], round(side / step))
    flat = labels.ravel()
    means = [
        np.bincount(flat, look.ravel()) / np.bincount(flat) for look in looks.transpose(2, 0, 1)
    ]
    rows, columns = (np.arange(length) // step for length in size)
    return labels[rows][:, columns], np.array(means).T


def _principal_components(sketch: Floats) -> Floats:
    table = sketch.reshape(-1, sketch.shape[2]).astype(np.float64)
    known = np.isfinite(table).all(axis=1)
    if known.any():
        # A hot pixel must not squeeze the rest of the picture into one grey.
        table = np.clip(table, *np.percentile(table[known], [0.5, 99.5], axis=0))
        table -= table[known].mean(axis=0)
    table[~known] = 0
    table /= np.maximum(table.std(axis=0), 1e-300)
    axes = np.linalg.eigh(table.T @ table)[1][:, -_COMPONENTS:]
    looks: Floats = (table @ (axes * np.copysign(1, axes.sum(axis=0)))).astype(np.float32)
    return looks.reshape(*sketch.shape[:2], -1)


def _slic(looks: Floats, side: float) -> Ints | None:
    height, width, _ = looks.shape
    if min(height, width) < side or not looks.any():
        return None
    wanted = max(2, round(height * width / side**2))
    found = slic(
        looks,
        wanted,
        _COMPACTNESS,
        max_num_iter=5,
        sigma=1,
        convert2lab=False,
        start_label=0,
        channel_axis=-1,
    )
    _, labels, sizes = np.unique(found, return_inverse=True, return_counts=True)
    usable = len(sizes) >= max(2, wanted // 4) and sizes.min() > 1 and len(sizes) < 2**16
    return labels.reshape(height, width).astype(np.int32) if usable else None


def _grid(height: int, width: int, side: int) -> Ints:
    down, across = (max(1, length // side) for length in (height, width))
    if down * across == 1 and height * width >= 4:
        down, across = (2, 1) if height > width else (1, 2)
    rows, columns = np.arange(height) * down // height, np.arange(width) * across // width
    return (rows[:, None] * across + columns).astype(np.int32)
