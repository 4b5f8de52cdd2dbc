"""Goes back from superpixels to pixels, only where something fired."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Window
from ..scene.light import Light
from ..scene.scene import Moment
from ..stats.verdict import Verdict
from .blobs import Blob, pieces

_MOST_WINDOWS = 24  # beyond that, one large window is cheaper than many small ones
_FAINTEST_EDGE = 0.1  # levels
_EDGE_VARIANCES = 5
_MOST_COUNTED = 100_000  # pixels, for a mean spectrum


@dataclass(frozen=True, slots=True)
class Canvas:
    """What an outline of this frame is drawn from. Blobs are in the background's coordinates."""

    moment: Moment
    verdict: Verdict
    min_area: int

    def windows(self, fired: Bools, around: bool) -> Iterator[tuple[Window, Bools]]:
        """Each connected group of superpixels, with the window that holds it. With `around` the
        group takes in its neighbours, and the window a few pixels of them."""
        plan = self.moment.scene.plan
        chosen, pad = (plan.grow(fired), 5) if around else (fired, 0)
        numbers = kernels.clusters(plan.shift, chosen)
        count = int(numbers.max())
        groups = [chosen] if count > _MOST_WINDOWS else (numbers == n + 1 for n in range(count))
        for group in groups:
            tops, bottoms, lefts, rights = plan.boxes.compress(group & fired, axis=0).T.tolist()
            box = min(tops) - pad, max(bottoms) + pad, min(lefts) - pad, max(rights) + pad
            if window := self.moment.shot.within(*box):
                yield window, group

    def pair(self, window: Window, light: Light) -> kernels.Pair:
        scene = self.moment.scene
        return scene.background.pair(self.moment.shot, scene.plan, window, light)

    def cover(self, window: Window, chosen: Bools) -> Bools:
        """The valid pixels of the chosen superpixels."""
        return self.present(window, chosen.take(self.moment.scene.plan.labels[window]))

    def present(self, window: Window, mask: Bools) -> Bools:
        present = self.moment.shot.present
        return mask if present is None else mask & present[window]

    def pixel_blobs(
        self, window: Window, mask: Bools, light: Light
    ) -> Iterator[tuple[Blob, Window, kernels.Traits]]:
        """Each piece of a window's mask that lies in a superpixel that fired, with its part of the
        window."""
        pair, present = self.pair(window, light), self.moment.shot.present
        shown = None if present is None else present[window]
        faintest = self._faintest_edge()
        for part, patch in pieces(self.present(window, mask), self.min_area):
            corner = part[0].start, part[1].start
            traits = kernels.inspect(pair, shown, patch, corner, self.verdict.margin, faintest)
            if traits.margin > 1:
                y, x = window[0].start + corner[0], window[1].start + corner[1]
                spectrum = traits.change / pair.units[:, 1]
                yield Blob(x, y, patch, _decibels(traits.margin), spectrum), part, traits

    def _faintest_edge(self) -> float:
        """The least energy of a step between two pixels that is neither slight nor noise."""
        scene = self.moment.scene
        assert scene.grain
        noise = sum(scene.grain.least.tolist()) * scene.grain.factor(scene.background)
        return max((_FAINTEST_EDGE / self.moment.keenness) ** 2, _EDGE_VARIANCES * noise)

    def superpixel_blobs(self, chosen: Bools, change: Floats) -> Iterator[Blob]:
        """`change` is (L, K), in the frame's units."""
        labels, margin = self.moment.scene.plan.labels, self.verdict.margin
        for window, group in self.windows(chosen, around=False):
            for (rows, columns), patch in pieces(self.cover(window, group), self.min_area):
                sample = labels[window][rows, columns][patch][:: 1 + patch.size // _MOST_COUNTED]
                counts = np.bincount(sample, minlength=len(group))
                score = _decibels(margin[counts > 0].max())
                if score > 0:
                    x, y = window[1].start + columns.start, window[0].start + rows.start
                    yield Blob(x, y, patch, score, change @ counts / counts.sum())


def _decibels(ratio: float) -> float:
    return 10 * math.log10(min(max(ratio, 1e-30), 1e30))
