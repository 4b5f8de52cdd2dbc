"""Outlines each change at the finest scale that sees it: pixels, else superpixels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Ints, Window
from ..plan import Plan
from ..scene.background import Background
from ..scene.grain import Grain
from ..scene.light import Light
from ..scene.shot import Shot
from ..stats.verdict import Verdict
from .blobs import Blob, pieces
from .morphology import close, fill_holes, majority

_MOST_WINDOWS = 16  # beyond that, one large window is cheaper than many small ones
_SPECTRUM_SAMPLES = 256


@dataclass(frozen=True, slots=True)
class Canvas:
    """What an outline of this frame is drawn from. Blobs are in the background's coordinates."""

    plan: Plan
    shot: Shot
    background: Background
    verdict: Verdict
    min_area: int

    def windows(self, chosen: Bools) -> Iterator[tuple[Window, Bools]]:
        """Each connected group of the chosen superpixels, with the window that holds it."""
        numbers = kernels.clusters(self.plan.shift, chosen)
        count = int(numbers.max())
        groups = [chosen] if count > _MOST_WINDOWS else (numbers == n + 1 for n in range(count))
        for group in groups:
            boxes = self.plan.boxes[group]
            (top, _, left, _), (_, bottom, _, right) = boxes.min(0).tolist(), boxes.max(0).tolist()
            if window := self.shot.within(top, bottom, left, right):
                yield window, group

    def cover(self, window: Window, chosen: Bools) -> Bools:
        """The valid pixels of the chosen superpixels."""
        return self.present(window, chosen.take(self.plan.labels[window]))

    def present(self, window: Window, mask: Bools) -> Bools:
        return mask if self.shot.present is None else mask & self.shot.present[window]

    def change_at(self, rows: Ints, columns: Ints, light: Light) -> tuple[Floats, Floats]:
        """(L, n) pixels as expected, and as seen."""
        remembered = self.background.pixels[rows, columns].T / self.background.steps
        expected = light.tone(remembered) * light.gains[self.plan.labels[rows, columns]]
        return expected, self.shot.at(rows, columns).astype(np.float64)

    def pixel_blobs(self, window: Window, mask: Bools, light: Light) -> Iterator[Blob]:
        for (rows, columns), patch in pieces(self.present(window, mask), self.min_area):
            top, left = window[0].start + rows.start, window[1].start + columns.start
            inside = np.flatnonzero(patch)
            y, x = np.divmod(inside[:: 1 + len(inside) // _SPECTRUM_SAMPLES], patch.shape[1])
            expected, seen = self.change_at(y + top, x + left, light)
            margin = self.verdict.margin[self.plan.labels[y + top, x + left]].max()
            yield Blob(left, top, patch, _decibels(margin), (seen - expected).mean(axis=1))

    def superpixel_blobs(self, chosen: Bools, change: Floats) -> Iterator[Blob]:
        """`change` is (L, K), in the frame's units."""
        for window, group in self.windows(chosen):
            for (rows, columns), patch in pieces(self.cover(window, group), self.min_area):
                top, left = window[0].start + rows.start, window[1].start + columns.start
                counts = np.bincount(self.plan.labels[window][rows, columns][patch], None, len(group))
                score = _decibels(self.verdict.margin[counts > 0].max())
                if score > 0:
                    yield Blob(left, top, patch, score, change @ counts / counts.sum())


def outline_significant(canvas: Canvas, grain: Grain, change: Floats) -> list[Blob]:
    """For `inline`. Pixels sharpen an outline, but never veto a change too faint for them."""
    plan, light = canvas.plan, canvas.background.steady_light()
    fired = canvas.verdict.fine | canvas.verdict.faint
    bands = len(change)
    blobs: list[Blob] = []
    for window, group in canvas.windows(plan.grow(fired)):
        _, brightness, shape = kernels.compare(
            canvas.background.pair(canvas.shot, plan, window, light)
        )
        variance = grain.at(window) + np.float32(1e-12)
        energy = brightness**2 / variance[0] + shape / variance[1] * (bands - 1)
        spread = math.sqrt(2 * bands)
        mask = majority(energy > bands + 3 * spread, 1) | (energy > 4 * bands + 30 * spread)
        mask = fill_holes(close(mask, 1), plan.superpixel_size**2) & canvas.cover(window, group)
        sharp = [blob for blob in canvas.pixel_blobs(window, mask, light) if blob.score > 0]
        pooled = change @ (plan.sizes * (group & fired))
        explained = sum(blob.area * np.abs(blob.spectrum).sum() for blob in sharp)
        if explained > 0.7 * np.abs(pooled).sum():
            blobs += sharp
        else:
            blobs += canvas.superpixel_blobs(group & fired, change)
    return blobs


def _decibels(ratio: float) -> float:
    return 10 * math.log10(min(max(ratio, 1e-30), 1e30))
