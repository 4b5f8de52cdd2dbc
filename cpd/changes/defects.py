"""For `inline`. Pixels sharpen an outline, but never veto a change too faint for them."""

import math

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Window
from ..kernels.tables import BLOCK
from ..scene.light import Light
from .blobs import Blob
from .canvas import Canvas
from .morphology import close, fill_holes, majority

_EXPLAINED = 0.7  # of the pooled change, that an outline in pixels must hold to be believed


def outline_defects(canvas: Canvas, change: Floats, newest: Floats) -> list[Blob]:
    """`change` is the (L, K) gap between the averages, and `newest` this frame's own."""
    scene = canvas.moment.scene
    plan, light = scene.plan, Light.steady(scene.background)
    fired = canvas.verdict.fine | canvas.verdict.faint
    blobs: list[Blob] = []
    for window, group in canvas.windows(fired, around=True):
        mask = _plain_to_see(canvas, window, light)
        mask = fill_holes(close(mask, 1), plan.superpixel_size**2) & canvas.cover(window, group)
        sharp = [blob for blob, *_ in canvas.pixel_blobs(window, mask, light)]
        pooled = np.abs(newest @ (plan.sizes * (group & fired))).sum()
        explained = sum(blob.area * np.abs(blob.spectrum).sum() for blob in sharp)
        if explained > _EXPLAINED * pooled:
            blobs += sharp
        else:
            blobs += canvas.superpixel_blobs(group & fired, change)
    return blobs


def _plain_to_see(canvas: Canvas, window: Window, light: Light) -> Bools:
    """The pixels that stand out from their own noise, with their neighbours or on their own."""
    scene = canvas.moment.scene
    assert scene.grain
    rows, columns = (np.arange(axis.start, axis.stop) // BLOCK for axis in window)
    variance = scene.grain.variance[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    variance = np.maximum(variance, scene.grain.least[:, None, None] + np.float32(1e-12))
    variance = variance.take(columns - columns[0], axis=2).take(rows - rows[0], axis=1)
    _, brightness, shape = kernels.compare(canvas.pair(window, light))
    bands = len(light.curves)
    energy = brightness * brightness / variance[0] + shape / variance[1] * (bands - 1)
    spread = math.sqrt(2 * bands)
    return majority(energy > bands + 3 * spread, 1) | (energy > 4 * bands + 30 * spread)
