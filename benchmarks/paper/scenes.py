"""Generated stand-ins for the paper's two videos, and real footage at their size."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from cpd.arrays import Bools, Floats, Pixels

from ..sequences import labelled_frames


def texture(rng: np.random.Generator, shape: tuple[int, ...], *grain: float) -> Floats:
    """Smooth noise of unit variance."""
    field = gaussian_filter(rng.normal(size=shape), grain, mode="wrap")
    return np.asarray(field / field.std())


class Spill:
    """A concrete floor of 10 × 10 × 9, on which water starts to pour in frame 16 of 70."""

    FRAMES, CHANGE, SNR_DB = 70, 16, 10

    def __init__(self, seed: tuple[int, int]) -> None:
        rng = np.random.default_rng(seed)
        grain = 0.15 * texture(rng, (10, 10, 1), 1, 1, 0) + 0.05 * texture(
            rng, (10, 10, 9), 0, 0, 1
        )
        self.floor = np.linspace(0.35, 0.5, 9) * (1 + grain)
        self.sigma = float(np.sqrt((self.floor**2).mean() / 10 ** (self.SNR_DB / 10)))
        rows, columns = np.indices((10, 10)) - rng.uniform(2, 7, (2, 1, 1))
        self._distance = np.hypot(rows, columns) + 0.4 * texture(rng, (10, 10), 1, 1)
        self._noise_seed = rng.integers(2**63)

    def clean(self, number: int, ripple: Floats | float = 0.0) -> Floats:
        """Wet concrete is 35% darker, and up to 55% where water absorbs, in the near infrared."""
        if number < self.CHANGE:
            return self.floor
        radius = 2 + 0.35 * np.sqrt(number - self.CHANGE)
        wet = np.clip(radius - self._distance + 0.5, 0, 1) * (1 + 0.2 * ripple)
        return np.asarray(self.floor * (1 - wet[..., None] * np.linspace(0.35, 0.55, 9)))

    def frames(self) -> Iterator[Floats]:
        """The same noisy frames at every call."""
        rng = np.random.default_rng(self._noise_seed)
        for number in range(1, self.FRAMES + 1):
            clean = self.clean(number, rng.normal(size=(10, 10)))
            yield clean + rng.normal(0, self.sigma, clean.shape)


@dataclass(frozen=True)
class Clip:
    frames: Pixels  # (T, H, W, L)
    changed: Bools  # (T, H, W)
    labelled: Bools  # (T, H, W): where `changed` is known


SIDE = 50
ASPHALT = np.array([70, 72, 74, 76, 78, 80, 84])
PAVEMENT = np.array([110, 116, 122, 128, 130, 132, 140])
GRASS = np.array([35, 48, 78, 62, 45, 90, 150])
LEAVES = np.array([22, 34, 60, 44, 30, 80, 170])


def street(seed: int, length: int = 1000) -> Clip:
    """50 × 50 × 7: cars and walkers pass below trees, whose leaves move in gusts of wind."""
    rng = np.random.default_rng(seed)
    ground = np.repeat([GRASS, PAVEMENT, ASPHALT, GRASS], [20, 7, 17, 6], axis=0)[:, None]
    ground = ground * (1 + 0.06 * texture(rng, (SIDE, SIDE, 1), 0.8, 0.8, 0))
    frames = _with_trees(ground, length, rng)
    changed = np.zeros(frames.shape[:3], bool)
    for row, size, speed, gap in [
        (20, (6, 2), 0.5, 130),  # walkers
        (28, (6, 12), -2.0, 70),
        (36, (7, 13), 2.5, 70),
    ]:
        start = 20 + int(rng.exponential(gap))
        while start < length:
            pace = speed * rng.uniform(0.7, 1.3)
            start += _pass(frames[start:], changed[start:], row, size, pace, rng)
            start += int(rng.exponential(gap))
    light = 1 + 0.02 * texture(rng, (length, 1, 1, 1), 60, 0, 0, 0)
    noisy = frames * light + rng.normal(0, 3, frames.shape)
    return Clip(noisy.round().clip(0, 255).astype(np.uint8), changed, np.ones_like(changed))


def _with_trees(ground: Floats, length: int, rng: np.random.Generator) -> Floats:
    rows, columns = np.indices((SIDE, SIDE))
    crowns = (np.hypot(rows - 7, columns - 11) < 10) | (np.hypot(rows - 6, columns - 36) < 12)
    gusts = np.exp(0.5 * texture(rng, (length, 1, 1), 20, 0, 0))
    flutter = gusts * texture(rng, (length, SIDE, SIDE), 1, 0.7, 0.7)
    shade = 1 + 0.2 * texture(rng, (SIDE, SIDE), 0.7, 0.7) + 0.08 * flutter
    return np.where(crowns[..., None], shade[..., None] * LEAVES, ground)


def _pass(
    frames: Floats,
    changed: Bools,
    row: int,
    size: tuple[int, int],
    speed: float,
    rng: np.random.Generator,
) -> int:
    """Draw one object crossing the view, and return the frames that it takes."""
    height, width = size
    paint = rng.uniform(40, 150) * np.exp(0.5 * gaussian_filter1d(rng.normal(size=7), 1))
    look = paint * (1 + 0.1 * texture(rng, (height, width, 1), 1, 1, 0))
    duration = int((SIDE + width) / abs(speed))
    for step in range(min(duration, len(frames))):
        columns = np.arange(width) + round((-width if speed > 0 else SIDE) + speed * step)
        seen = (columns >= 0) & (columns < SIDE)
        frames[step][row : row + height, columns[seen]] = look[:, seen]
        changed[step][row : row + height, columns[seen]] = True
    return duration


def resized(folder: Path) -> Clip:
    """A labelled folder at 50 × 50. A pixel has changed if most of those that it covers have."""
    frames, changed, labelled = [], [], []
    for pixels, truth in labelled_frames(folder):
        frames.append(np.dstack([_shrink(band) for band in pixels.transpose(2, 0, 1)]))
        truth = np.full((SIDE, SIDE), 170) if truth is None else truth
        changed.append(_shrink((truth == 255) * 1.0) >= 0.5)
        labelled.append(changed[-1] | (_shrink((truth <= 50) * 1.0) > 0.5))
    return Clip(np.array(frames), np.array(changed), np.array(labelled))


def _shrink(plane: Pixels) -> Pixels:
    return cv2.resize(plane, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
