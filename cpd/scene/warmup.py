"""The first background: the median of a few frames, so that what passes by is left out."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Pixels
from ..plan import Plan
from ..stages import Stages
from .background import Background
from .grain import Grain, block_energies, stripes
from .light import fit_light
from .pooling import pool
from .shot import Shot

_ROWS = 16  # at a time, to keep the temporaries small


@dataclass(slots=True)
class Warmup:
    length: int
    wanted: int  # frames to keep
    frames: int = 0
    kept: list[Pixels] = field(default_factory=list)  # (H, L, W), as the background is

    @property
    def done(self) -> bool:
        return self.frames >= self.length

    def gather(self, shot: Shot, background: Background) -> None:
        if self.frames in np.linspace(0, self.length - 1, self.wanted).round():
            kind = np.uint8 if background.steps > 1 else background.rows.dtype
            aligned = np.empty(background.rows.shape, kind).transpose(0, 2, 1)
            if shot.present is None:
                aligned[:] = shot.frame
            else:
                np.divide(background.pixels, background.steps, out=aligned, casting="unsafe")
                present = shot.present[shot.overlap][..., None]
                np.copyto(aligned[shot.overlap], shot.crop(shot.overlap), where=present)
            self.kept.append(aligned.transpose(0, 2, 1))
        self.frames += 1

    def finish(self, background: Background, plan: Plan, stages: Stages) -> Grain | None:
        """Sets the background to the median, and returns how much the frames differ from it."""
        if not self.kept:
            return None
        shots = [Shot(frame.transpose(0, 2, 1), background.known) for frame in self.kept]
        for top in range(0, len(background.rows), _ROWS):
            rows = slice(top, top + _ROWS)
            background.rows[rows] = _middle([frame[rows] for frame in self.kept])
            background.rows[rows] *= background.steps
        background.measure(plan, anew=True)

        lit = []
        for shot in shots:
            pooled = pool(shot, plan, background)
            levels = background.units.levels(pooled.means)
            lit.append((shot, fit_light(plan, background, levels, pooled.seen, stages)))
        variances = []
        for window in stripes(shots[0].overlap):
            pairs = (background.pair(shot, plan, window, light) for shot, light in lit)
            variances.append(_middle([block_energies(pair, n) for n, pair in enumerate(pairs)]))
        # The median is near the frames that it was taken from, and nearer than it is to later ones.
        return Grain.of(1.5 * np.concatenate(variances, axis=1), background)


def _middle(arrays: list[Pixels]) -> Pixels:
    """The element-wise median, the upper one of an even number."""
    arrays = list(arrays)
    for _ in range((len(arrays) + 1) // 2):
        largest = arrays.pop()
        for index, other in enumerate(arrays):
            arrays[index], largest = np.minimum(other, largest), np.maximum(other, largest)
    return largest
