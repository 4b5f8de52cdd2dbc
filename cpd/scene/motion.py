"""Follows a shaking or knocked camera, to the nearest pixel, by a few hundred edges."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Floats, Ints, Pixels
from ..kernels.tables import ARM, arms_of
from .background import Background
from .grain import Grain
from .shot import Offset, Shot

_CELLS = 16  # on a side; each gives its strongest edge
_RADII = (1, 6, 24)  # searched in turn, until the edges match
_GOOD = 0.2  # mismatch, from 0 to 1
_POOR = 0.65
_BETTER = 0.85  # than the offset in force, to replace it
_DISTINCT = 0.45  # mismatch of the background with itself, at the shifts that are searched
_SIGMAS = 6.0
_STEADY = 5.0  # deviations of its place
_SPAN = 0.6  # of the frame
_FEWEST = 24


@dataclass(slots=True)
class Landmarks:
    band: int
    points: Ints  # (n, 2): y, x
    looks: Floats  # (n, 3): the background there: its differences down and across, and its level

    @classmethod
    def of(cls, background: Background, grain: Grain | None, band: int) -> "Landmarks | None":
        plane = background.pixels[..., band]
        down, across = ((side - 2 * ARM) // _CELLS for side in plane.shape)
        if min(down, across) < 2:
            return None
        points, looks, cells = [], [], np.arange(_CELLS)
        for row in range(_CELLS):
            window = np.s_[row * down : (row + 1) * down + 2 * ARM, : _CELLS * across + 2 * ARM]
            strip = plane[window].astype(np.float32) / background.steps
            if background.known is not None:
                strip[~background.known[window]] = np.nan
            arms = arms_of(strip)
            steps = np.array([arms[1] - arms[0], arms[3] - arms[2]])
            # Neighbouring cells look along different axes, so that both are pinned down.
            chosen = steps.reshape(2, down, _CELLS, across)[(cells + row) % 2, :, cells]
            best = np.fmax(np.abs(chosen), 0).reshape(_CELLS, -1).argmax(axis=1)
            y, x = best // across, cells * across + best % across
            points.append(np.column_stack([row * down + y, x]) + ARM)
            looks.append(np.column_stack([*steps[:, y, x], sum(abs(arm[y, x]) for arm in arms)]))
        found, where = np.concatenate(looks), np.concatenate(points).astype(np.int32)
        strength = np.fmax(np.abs(found[:, :2]).sum(axis=1), 0)
        steady = strength > (_STEADY * grain.at(where) if grain else 0)  # not on water or leaves
        if np.count_nonzero(steady) < 2 * _FEWEST:
            steady[:] = True
        contrast = strength / (np.fmax(found[:, 2], 0) + background.units.scale)
        strong = steady & (contrast > 0.5 * np.median(contrast[steady]))
        # Edges that are all in one place may be one thing, which can move on its own.
        if (
            np.count_nonzero(strong) < _FEWEST
            or (np.ptp(where[strong], axis=0) / plane.shape).max() < _SPAN
        ):
            return None
        # On a smooth ramp they would match anywhere.
        elsewhere = kernels.match(plane, where[strong], found[strong], (0, 0), _radii(plane)[-1])
        return cls(band, where[strong], found[strong]) if np.median(elsewhere) > _DISTINCT else None

    def are_in(self, shot: Shot) -> bool:
        plane = shot.frame[..., self.band]
        mismatch = kernels.match(plane, self.points, self.looks, shot.offset, 0)
        return bool(mismatch[0, 0] < _POOR)

    def follow(self, frame: Pixels, offset: Offset) -> Offset:
        """The offset at which the edges match best."""
        plane = frame[..., self.band]
        found = offset
        for radius in _radii(plane):
            mismatch = kernels.match(plane, self.points, self.looks, offset, radius)
            down, right = divmod(int(mismatch.argmin()), 2 * radius + 1)
            best, staying = mismatch[down, right], mismatch[radius, radius]
            good = best < _GOOD and 0 < down < 2 * radius and 0 < right < 2 * radius
            if best < _BETTER * staying and (good or _stands_out(best, mismatch)):
                found = offset[0] + down - radius, offset[1] + right - radius
            if good:
                break
        return found


def _radii(plane: Pixels) -> list[int]:
    """No more than a fifth of the frame, or few landmarks would stay in it."""
    return [min(radius, min(plane.shape) // 5) for radius in _RADII]


def _stands_out(best: float, mismatch: Floats) -> bool:
    """Among many shifts one is best by chance, even where the edges are only noise."""
    ordered = np.sort(mismatch, axis=None)
    middle, high = ordered[len(ordered) // 2], ordered[len(ordered) * 5 // 6]
    return bool(best < min(_POOR, middle - _SIGMAS * (high - middle)))
