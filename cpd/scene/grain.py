"""How much each place flickers on its own, pixel by pixel: sensor noise, leaves, water."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Window

_CLIP = 9.0  # variances; a passing object must not blind a place


@dataclass(slots=True)
class Grain:
    variance: Floats  # (2, H/2, W/2): of brightness and of shape, for blocks of 2 × 2 pixels
    least: Floats  # (2, 1, 1): what the quiet places have

    @classmethod
    def of(cls, variance: Floats) -> "Grain":
        grain = cls(variance, np.zeros((2, 1, 1), np.float32))
        grain.find_least()
        np.maximum(variance, grain.least, out=variance)
        return grain

    def find_least(self) -> None:
        sample = self.variance.reshape(2, -1)[:, :: 1 + self.variance[0].size // 2000]
        self.least = np.quantile(sample, 0.3, axis=1).astype(np.float32)[:, None, None]

    def at(self, window: Window) -> Floats:
        """(2, h, w)."""
        rows, columns = (np.arange(axis.start, axis.stop) // 2 for axis in window)
        part = self.variance[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        part = np.maximum(part, self.least).take(columns - columns[0], axis=2)
        return part.take(rows - rows[0], axis=1)

    def learn(self, window: Window, planes: Floats, frozen: Bools, rate: float, step: float) -> None:
        """`planes` is what `kernels.compare` gave for `window`, whose corner must be even."""
        energy = block_energies(planes)
        top, left = window[0].start // 2, window[1].start // 2
        part = self.variance[:, top : top + energy.shape[1], left : left + energy.shape[2]]
        np.minimum(energy, _CLIP * np.maximum(part, self.least) + step**2, out=energy)
        part += (energy - part) * (~frozen[::2, ::2] * np.float32(rate))


def block_energies(planes: Floats) -> Floats:
    """The mean squares of brightness and shape in blocks of 2 × 2."""
    energy = np.stack([planes[1] * planes[1], planes[2]])
    if energy.shape[1] % 2 or energy.shape[2] % 2:
        energy = np.pad(energy, ((0, 0), (0, energy.shape[1] % 2), (0, energy.shape[2] % 2)), "edge")
    rows = energy[:, ::2] + energy[:, 1::2]
    blocks: Floats = (rows[:, :, ::2] + rows[:, :, 1::2]) * np.float32(0.25)
    return blocks
