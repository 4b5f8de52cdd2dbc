"""The fine test of `video`: has a superpixel changed by more than its noise, and by enough?

Light changes brightness far more than it changes a spectrum's shape. So a change is split into
its part along the expected spectrum and the rest, and each part has a floor of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..plan import Plan
from ..scene.background import Background
from ..scene.light import Light
from .verdict import Scale

_BRIGHTNESS_FLOOR = 0.04  # shares of the local level
_SHAPE_FLOOR = 0.02
_AMBIENT = 0.5  # of the scene's mean, added to the local level: dark places are noisy
_CLIP = 9.0  # variances; one wild frame must not blind a superpixel
_MEMORY = 100  # frames
_SIGMAS = 4.0


@dataclass(slots=True)
class ContrastTest:
    variance: Floats  # (2, K): of brightness and of shape
    latest: Floats  # (2, K): their squares in the last frame
    samples: int = 5

    @classmethod
    def from_samples(cls, lights: Sequence[Light]) -> "ContrastTest":
        """From the warm-up. Medians, because things may have passed by."""
        energies = [_energies(light) for light in lights]
        return cls(2.5 * np.median(energies, axis=0), energies[-1])

    def run(
        self,
        plan: Plan,
        background: Background,
        light: Light,
        seen: Bools,
        keenness: float,
        noise_sigma: float | None,
    ) -> Scale:
        self.latest = _energies(light)
        floors = np.array([[_BRIGHTNESS_FLOOR], [_SHAPE_FLOOR]], np.float32) / keenness
        if noise_sigma:
            sigma = noise_sigma / (background.units.scale * plan.superpixel_size)
            floors = np.maximum(floors, _SIGMAS * sigma)
        brightness, shape = self.latest / (_SIGMAS**2 * self.variance + floors * floors)
        return Scale.of((brightness + shape) * seen, np.ones(len(seen), np.float32))

    def learn(self, where: Bools) -> None:
        self.samples = min(self.samples + 1, _MEMORY)
        most = _CLIP * self.variance + (_SHAPE_FLOOR / _SIGMAS) ** 2
        rate = where * np.float32(1 / self.samples)
        self.variance += rate * (np.minimum(self.latest, most) - self.variance)

    def renumber(self, before: Ints) -> None:
        self.variance, self.latest = self.variance[:, before], self.latest[:, before]


def _energies(light: Light) -> Floats:
    """(2, K): the squares of both parts of what the light leaves, as shares of the local level."""
    assert light.residual is not None
    level, brightness, _ = light.residual
    energies = light.residual[1:].copy()
    energies[0] *= brightness
    energies /= np.square((level + _AMBIENT) / (1 + _AMBIENT))
    return energies
