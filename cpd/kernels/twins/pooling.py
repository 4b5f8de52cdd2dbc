"""From pixels to superpixels."""

import numpy as np

from ...arrays import Bools, Floats, Pixels
from ..tables import RunEnds


def pool(
    frame: Pixels, ends: RunEnds, valid: Bools | None = None, offset: tuple[int, int] = (0, 0)
) -> Floats:
    """(L, K): each band's sum over each superpixel's valid pixels.

    The superpixels lie `offset` (down, right) further on in the frame than in the plan.
    """
    frame, valid, offset = ends.orient(frame, valid, offset)
    height, width, bands = frame.shape
    lefts, rights, labels = ends.spans.T
    widths = rights - lefts
    rows = np.repeat(np.arange(height), np.diff(ends.starts)).repeat(widths)
    columns = np.arange(len(rows)) + (rights - np.cumsum(widths)).repeat(widths)
    order = np.lexsort((rows, columns))
    run_starts = np.concatenate([[0], (columns * height + rows)[order][:-1] + 1])
    down, right = offset
    sums = np.empty((bands, ends.superpixels))
    for band in range(bands):
        plane = frame[..., band] if valid is None else np.where(valid, frame[..., band], 0)
        if down or right:
            margin = max(abs(down), abs(right))
            plane = np.pad(plane, margin)[margin + down :, margin + right :][:height, :width]
        with np.errstate(invalid="ignore", over="ignore"):
            totals = np.add.reduceat(plane.T.ravel(), run_starts, dtype=np.float64)
        sums[band] = np.bincount(labels.repeat(widths)[order], totals, ends.superpixels)
    return sums
