"""Follows a shaking or knocked camera, to the nearest pixel, by a few hundred edges."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Ints, Pixels
from .shot import Offset

_CELLS = 16  # on a side; each gives its strongest edge
_RADII = (1, 4, 20)  # searched in turn, until the edges match
_GOOD = 0.3  # mismatch, from 0 to 1
_POOR = 0.7
_BETTER = 0.85  # than the offset in force, to replace it
_FEWEST = 24


@dataclass(slots=True)
class Landmarks:
    band: int
    points: Ints  # (n, 2): y, x
    steps: Floats  # (n, 2): the background's differences there, down and across

    @classmethod
    def of(cls, background: Pixels, band: int) -> "Landmarks | None":
        height, width, _ = background.shape
        down, across = (height - 2) // _CELLS, (width - 2) // _CELLS
        if min(down, across) < 2:
            return None
        points = []
        for row in range(_CELLS):
            strip = background[row * down : (row + 1) * down + 2, : _CELLS * across + 2, band]
            vertical, horizontal = _steps(strip.astype(np.float32))
            # Neighbouring cells look along different axes, so that both are pinned down.
            cells = np.abs([vertical, horizontal]).reshape(2, down, _CELLS, across)
            columns = np.arange(_CELLS)
            best = cells[(columns + row) % 2, :, columns].reshape(_CELLS, -1).argmax(axis=1)
            points += [np.c_[row * down + best // across, columns * across + best % across] + 1]
        chosen = np.concatenate(points)
        steps = np.stack(_steps(_patches(background[..., band], chosen, 1)), axis=1)[..., 0, 0]
        strength = np.abs(steps).sum(axis=1)
        strong = strength > max(0.5 * np.median(strength), 0)
        return cls(band, chosen[strong], steps[strong]) if strong.sum() >= _FEWEST else None

    def follow(self, frame: Pixels, offset: Offset) -> tuple[Offset, float]:
        """The offset at which the edges match best, and their mismatch there."""
        found, staying = offset, 1.0
        for radius in _RADII:
            mismatch = self._mismatch(frame[..., self.band], offset, radius)
            if mismatch is None:
                break
            if radius == 1:
                staying = best = float(mismatch[1, 1])
            down, right = np.unravel_index(mismatch.argmin(), mismatch.shape)
            if mismatch[down, right] < min(_BETTER * best, _POOR):
                best = float(mismatch[down, right])
                found = offset[0] + int(down) - radius, offset[1] + int(right) - radius
            settled = found == offset or radius > 1
            if best < (_GOOD if radius == 1 else _POOR) and settled:
                break
        return (found, best) if staying < 1 or found != offset else (offset, 1.0)

    def _mismatch(self, plane: Pixels, offset: Offset, radius: int) -> Floats | None:
        points = self.points + offset
        inside = ((points > radius) & (points < np.array(plane.shape) - radius - 1)).all(axis=1)
        if inside.sum() < _FEWEST:
            return None
        vertical, horizontal = _steps(_patches(plane, points[inside], radius + 1))
        down, across = self.steps[inside].T[..., None, None]
        # Edges that differ in strength by up to a half, as under other light, still match well.
        along = (vertical * down + horizontal * across) / np.hypot(down, across)
        strength = np.hypot(down, across)
        gain = np.median(np.abs(along).max(axis=(1, 2)) / strength[:, 0, 0]) + 1e-30
        error = (vertical / gain - down) ** 2 + (horizontal / gain - across) ** 2
        mismatch: Floats = np.fmin(error / strength**2, 1).mean(axis=0)
        return mismatch


def _patches(plane: Pixels, points: Ints, radius: int) -> Floats:
    windows = sliding_window_view(plane, (2 * radius + 1, 2 * radius + 1))
    patches: Floats = windows[points[:, 0] - radius, points[:, 1] - radius].astype(np.float32)
    return np.nan_to_num(patches, copy=False, posinf=0, neginf=0)


def _steps(image: Floats) -> tuple[Floats, Floats]:
    return image[..., 2:, 1:-1] - image[..., :-2, 1:-1], image[..., 1:-1, 2:] - image[..., 1:-1, :-2]
