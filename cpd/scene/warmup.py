"""The first background: the median of a few frames, so that what passes by is left out."""

from dataclasses import dataclass, field

import numpy as np

from .. import kernels
from ..arrays import Floats, Pixels
from ..plan import Plan
from .background import Background
from .grain import Grain, block_energies
from .shot import Shot

_MOST_MEANS = 16
_STRIPE = 32  # rows at a time, to keep the temporaries small


@dataclass(slots=True)
class Warmup:
    length: int
    wanted: int  # frames to keep
    frames: int = 0
    kept: list[Pixels] = field(default_factory=list)
    means: list[Floats] = field(default_factory=list)

    @property
    def done(self) -> bool:
        return self.frames >= self.length

    def gather(self, shot: Shot, means: Floats, background: Background) -> None:
        if self.frames in np.linspace(0, self.length - 1, self.wanted).round():
            height, bands, width = background.rows.shape
            aligned = np.empty((height, bands, width), shot.frame.dtype).transpose(0, 2, 1)
            if shot.present is None:
                aligned[:] = shot.frame
            else:
                divide = np.floor_divide if background.steps > 1 else np.multiply
                divide(background.pixels, background.steps, out=aligned, casting="unsafe")
                present = shot.present[shot.overlap][..., None]
                np.copyto(aligned[shot.overlap], shot.crop(shot.overlap), where=present)
            self.kept.append(aligned.transpose(0, 2, 1))
        self.means = [*self.means[1 - _MOST_MEANS :], means]
        self.frames += 1

    def finish(self, background: Background, plan: Plan, level: bool) -> Grain:
        """Sets the background to the median, and returns how much the frames differ from it."""
        height, _, width = background.rows.shape
        stripes = [
            (slice(top, min(top + _STRIPE, height)), slice(0, width))
            for top in range(0, height, _STRIPE)
        ]
        for rows, _ in stripes:
            background.rows[rows] = _middle([frame[rows] for frame in self.kept])
            background.rows[rows] *= background.steps
        background.measure(plan)

        shots = [Shot(frame.transpose(0, 2, 1), background.known) for frame in self.kept]
        everywhere = plan.sizes > 0
        lights = [
            background.fit_light(shot, plan, None, everywhere) if level else background.steady_light()
            for shot in shots
        ]
        variances = []
        for window in stripes:
            pairs = (background.pair(shots[i], plan, window, lights[i]) for i in range(len(shots)))
            variances.append(_middle([block_energies(kernels.compare(pair)) for pair in pairs]))
        # The median of a few squared distances from the median is about half the variance.
        return Grain.of(2 * np.concatenate(variances, axis=1))


def _middle(arrays: list[Pixels]) -> Pixels:
    """The element-wise median, the upper one of an even number."""
    arrays = list(arrays)
    for _ in range((len(arrays) + 1) // 2):
        largest = arrays.pop()
        for index, other in enumerate(arrays):
            arrays[index], largest = np.minimum(other, largest), np.maximum(other, largest)
    return largest
