"""The wide test of `video`: a change of the spectrum's shape, too faint for one superpixel's floor.

The FIR graph filter gathers it from many. Brightness is left out: light changes it all the time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Ints
from ..kernels.tables import DARK
from ..plan import Plan
from ..scene.background import Background
from ..scene.light import Light
from ..settings import Settings
from .verdict import Scale, Verdict, narrow_down

_FLOOR = 0.0003  # of the scene's mean
_COLOUR_FLOOR = 0.01  # three bands are mostly compressed video, whose colours wander in blocks
_PER_BRIGHTNESS = 0.5  # the change of shape that light may bring along with its brightness
_PER_LIGHT = 0.2  # and with the part of that which was levelled away
_UNCLIPPED = 0.85
_CAUTION = 2.0  # real noise has heavier tails than χ²
_CLIP = 9.0
_MEMORY = 100
_IDLE_PERIOD = 4  # frames between two tests, while nothing is suspected
_STREAK = 3  # tests running in which a stain must fire
_FEWEST = 3  # superpixels
_SMALLEST = 600  # pixels


@dataclass(slots=True)
class StainTest:
    variance: Floats  # (K,): of the filtered shape
    streak: Ints  # (K,)
    margin: Floats  # (K,), of the last test
    samples: int = 5
    idle: int = 0

    @classmethod
    def from_samples(
        cls, plan: Plan, background: Background, samples: Sequence[tuple[Floats, Light]]
    ) -> "StainTest":
        filtered = (
            plan.wide(
                _split(light.expect(background.levels), levels, _unclipped(background, levels))[1]
            )
            for levels, light in samples
        )
        variance = 1.5 * np.median([_energy(shape) for shape in filtered], axis=0)
        return cls(variance, np.zeros(len(variance), np.uint8), np.zeros_like(variance))

    def run(
        self,
        plan: Plan,
        background: Background,
        levels: Floats,
        light: Light,
        seen: Bools,
        busy: Bools,
        fine: Scale,
        settings: Settings,
    ) -> Verdict:
        """Adds the wide scale to the `fine` one. What is `busy` holds objects."""
        self.idle += 1
        if self.idle < _IDLE_PERIOD and not np.count_nonzero(self.streak):
            return Verdict(fine, Scale.of(self.margin, fine.threshold))
        self.idle = 0
        clear = seen & ~plan.grow(busy)
        expected, unclipped = light.expect(background.levels), _unclipped(background, levels)
        brightness, own = _split(expected, levels, unclipped)
        own *= clear
        wide = plan.wide(own)
        energy = _energy(wide)
        # Whatever moves the whole frame, such as shake, lifts the crowd of superpixels with it.
        crowd = np.partition(energy, len(energy) * 2 // 3)[len(energy) * 2 // 3]
        noise = np.maximum(self.variance, crowd) * (_CAUTION * plan.chi_square / (len(own) - 1))
        floor = _FLOOR if len(own) > 3 else _COLOUR_FLOOR
        margin = energy / (noise + (floor / settings.sensitivity) ** 2)
        if margin.max() > 1:
            # Nor is the light known exactly: what it is thought to do to a spectrum may be wrong.
            dimming, tinting = _split(background.levels, expected, unclipped)
            doubt = _PER_BRIGHTNESS * np.abs(brightness) + _PER_LIGHT * np.abs(dimming)
            allowed = plan.wide(((doubt + np.sqrt(_energy(tinting))) * clear)[None])[0]
            margin = np.minimum(margin, energy / (allowed * allowed + 1e-20))
        self.streak = np.minimum(self.streak + 1, _STREAK) * (margin > 1)
        self._learn(energy, clear & (self.streak == 0))

        faint = _large(plan, narrow_down(plan, self.streak >= _STREAK, own, wide) & clear)
        found = bool(faint.any())
        if not found:
            self._learn(energy, self.streak >= _STREAK)
        self.margin = np.where(plan.grow(faint), margin, np.minimum(margin, 1))
        return Verdict(fine, Scale.of(self.margin, fine.threshold), faint if found else None)

    def renumber(self, before: Ints) -> None:
        self.variance, self.streak = self.variance[before], self.streak[before]
        self.margin = self.margin[before]

    def _learn(self, energy: Floats, where: Bools) -> None:
        self.samples = min(self.samples + 1, _MEMORY)
        clipped = np.minimum(energy, _CLIP * self.variance + _FLOOR**2)
        self.variance += where * np.float32(1 / self.samples) * (clipped - self.variance)


def _unclipped(background: Background, levels: Floats) -> Bools:
    """Where a mean is near the ceiling, some of its pixels are clipped."""
    return np.maximum(levels, background.levels) < _UNCLIPPED * background.ceiling()[:, None]


def _split(expected: Floats, levels: Floats, unclipped: Bools) -> tuple[Floats, Floats]:
    """The (K,) change in brightness, and the (L, K) change across the expected spectrum."""
    change, spectrum = (levels - expected) * unclipped, (np.abs(expected) + DARK) * unclipped
    norm = np.einsum("ik,ik->k", spectrum, spectrum) + np.float32(1e-6)
    along = np.einsum("ik,ik->k", spectrum, change) / norm
    change -= along * spectrum
    return along * spectrum.mean(axis=0), change


def _energy(shape: Floats) -> Floats:
    energy: Floats = np.einsum("ik,ik->k", shape, shape) / len(shape)
    return energy


def _large(plan: Plan, chosen: Bools) -> Bools:
    if not chosen.any():
        return chosen
    numbers = kernels.clusters(plan.shift, chosen)
    large = (np.bincount(numbers) >= _FEWEST) & (np.bincount(numbers, plan.sizes) >= _SMALLEST)
    return chosen & large[numbers]
