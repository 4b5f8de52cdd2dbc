"""For `inline`. Pixels sharpen an outline, but never veto a change too faint for them."""

import math
from collections.abc import Iterator

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Window
from ..kernels.tables import BLOCK
from ..scene.light import Light
from .blobs import Blob
from .canvas import Canvas
from .morphology import close, fill_holes, majority

_EXPLAINED = 0.7  # of the pooled change, that an outline in pixels must hold to be believed
_SPECK = 0.02  # of the largest change beside it
_NOISIEST = 0.6  # of the change, between two neighbours
_MOST_SAMPLES = 1_000_000


def outline_defects(canvas: Canvas, change: Floats, newest: Floats) -> list[Blob]:
    """`change` is the (L, K) gap between the averages, and `newest` this frame's own."""
    scene = canvas.moment.scene
    plan, light = scene.plan, Light.steady(scene.background)
    fired = canvas.verdict.fired
    if canvas.moment.shot.frame.size > _MOST_SAMPLES and fired.mean() > 0.5:
        return list(canvas.superpixel_blobs(fired, change))  # pixels would cost much and add little
    blobs: list[Blob] = []
    for window, group in canvas.windows(fired, around=True):
        pooled = np.abs(newest @ (plan.sizes * (group & fired))).sum()
        cover = canvas.cover(window, group)
        for mask in _pixel_masks(canvas, window, light, group):
            whole = fill_holes(close(mask, 1), plan.superpixel_size**2) & cover
            sharp = [blob for blob, *_ in canvas.pixel_blobs(window, whole, light)]
            amounts = [blob.area * np.abs(blob.spectrum).sum() for blob in sharp]
            if sum(amounts) > _EXPLAINED * pooled:
                least = _SPECK * max(amounts)
                blobs += [
                    b
                    for b, amount in zip(sharp, amounts, strict=True)
                    if amount > least or b.area > 9
                ]
                break
        else:
            blobs += canvas.superpixel_blobs(group & fired, change)
    return blobs


def _pixel_masks(canvas: Canvas, window: Window, light: Light, group: Bools) -> Iterator[Bools]:
    """The outlines to try, the more general first."""
    yield _plain_to_see(canvas, window, light)
    if (mask := _like_the_strongest(canvas, canvas.pair(window, light), group)) is not None:
        yield mask


def _like_the_strongest(canvas: Canvas, pair: kernels.Pair, group: Bools) -> Bools | None:
    """The pixels that show half of the strongest superpixel's change, if noise doesn't.

    With many bands, a filter that is matched to the change sees far more than its energy shows.
    """
    if pair.frame.size > _MOST_SAMPLES:
        return None
    moment = canvas.moment
    strongest = np.where(group, canvas.verdict.margin, 0).argmax()
    signature = moment.levels[:, strongest] - moment.scene.background.levels[:, strongest]
    matched = pair.units[:, 1] * signature / (signature @ signature + np.float32(1e-30))
    with np.errstate(invalid="ignore", over="ignore"):
        share = pair.frame @ matched - pair.background @ matched / moment.scene.background.steps
        steps = np.abs(np.diff(share.ravel()))
    steps = steps[np.isfinite(steps)]
    noisiest = _NOISIEST if len(share) > 1 else _NOISIEST / 2  # a line has fewer neighbours to ask
    return majority(share > 0.5, 2) if len(steps) and np.median(steps) < noisiest else None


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
    spread = math.sqrt(2 * bands) + 0.2 * bands  # that of χ², and the error of the variance
    alone: Bools = energy > bands + 24 * spread
    return majority(energy > bands + 3 * spread, 1) | alone
