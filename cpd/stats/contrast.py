"""The test of `video`: is there more than noise, and enough contrast to matter?

Light changes brightness far more than it changes a spectrum's shape. So a change is split into
its part along the expected spectrum and the rest, and each part has a floor of its own.
"""

import msgspec
import numpy as np

from ..arrays import Bools, Floats
from ..kernels.tables import DARK
from ..plan import Plan
from .verdict import Verdict, narrow_down

_BRIGHTNESS_FLOOR = 0.04  # shares of the local level
_SHAPE_FLOOR = 0.02
_WIDE_SHAPE_FLOOR = 0.001
_WIDE_PER_BRIGHTNESS = 0.5  # the change of shape that light may bring along with its brightness
_AMBIENT = 0.5  # of the scene's mean, added to the local level: dark places are noisy
_CLIP = 9.0  # variances; one wild frame must not blind a superpixel
_MEMORY = 100
_SIGMAS = 4.0
_WIDE_CROWD = 12.0


class ContrastTest(msgspec.Struct, tag=True):
    fine: Floats  # (2, K): the variance of brightness, and the mean one of shape
    wide: Floats  # (K,): of shape, after the graph filter
    samples: Floats
    sensitivity: float

    @classmethod
    def from_samples(cls, plan: Plan, splits: list[Floats], sensitivity: float) -> "ContrastTest":
        """From the warm-up. Medians, because things may have passed by."""
        fine = 2.5 * np.median([_energies(split) for split in splits], axis=0)
        wide = np.zeros(len(plan.sizes), np.float32)
        if len(plan.fir):
            wide = 2.5 * np.median([_energies(plan.wide(split))[1] for split in splits], axis=0)
        return cls(fine, wide, np.full(len(plan.sizes), 5.0), sensitivity)

    def run(self, plan: Plan, split: Floats, light: Floats, busy: Bools) -> Verdict:
        """`light` is the change in brightness that was levelled away; `busy` holds objects."""
        floors = np.array([[_BRIGHTNESS_FLOOR], [_SHAPE_FLOOR]]) / self.sensitivity
        margin = (_energies(split) / (_SIGMAS**2 * self.fine + floors**2)).sum(axis=0)
        threshold = np.full(len(margin), plan.chi_square)
        verdict = Verdict.of_one_scale(margin * plan.chi_square, threshold)
        if not len(plan.fir) or len(split) < 3:
            return verdict

        clear = ~plan.grow(verdict.fine | busy)
        own = split * clear
        own[0] = (np.abs(own[0]) + np.abs(light))
        wide = plan.wide(own)
        brightness, shape = _energies(wide)
        # Whatever moves the whole frame, such as shake, lifts the crowd of superpixels with it.
        crowd = np.partition(shape, len(shape) * 2 // 3)[len(shape) * 2 // 3]
        floor = (_WIDE_SHAPE_FLOOR / self.sensitivity) ** 2 + _WIDE_PER_BRIGHTNESS**2 * brightness
        noise = np.maximum(self.wide * plan.chi_square / (len(split) - 2), _WIDE_CROWD * crowd)
        margin = shape / (noise + floor)
        faint = narrow_down(plan, margin > 1, own[1:] / np.sqrt(self.fine[1] + 1e-12), wide[1:])
        return verdict.with_wide(margin * plan.chi_square, threshold, faint & clear)

    def learn(self, plan: Plan, split: Floats, where: Bools) -> None:
        self.samples = np.minimum(self.samples + where, _MEMORY)
        rate = where / self.samples
        most = _CLIP * self.fine + _SHAPE_FLOOR**2 / _SIGMAS**2
        self.fine += rate * (np.minimum(_energies(split), most) - self.fine)
        if len(plan.fir):
            shape = _energies(plan.wide(split * where))[1]
            most = _CLIP * self.wide + _WIDE_SHAPE_FLOOR**2
            self.wide += rate * (np.minimum(shape, most) - self.wide)


def split_change(change: Floats, expected: Floats) -> Floats:
    """(1 + L, K): brightness, then each band's change of shape, as shares of the local level.

    Both arguments are in units of each band's mean.
    """
    spectrum = np.abs(expected, dtype=np.float32) + np.float32(DARK)
    change = change.astype(np.float32)
    along = np.einsum("ik,ik->k", spectrum, change) / np.einsum("ik,ik->k", spectrum, spectrum)
    level = spectrum.mean(axis=0)
    split = np.empty((len(change) + 1, change.shape[1]), np.float32)
    split[0] = along * level
    np.subtract(change, along * spectrum, out=split[1:])
    split *= (1 + _AMBIENT) / (level - DARK + _AMBIENT)
    return split


def _energies(split: Floats) -> Floats:
    return np.array([split[0] ** 2, np.einsum("ik,ik->k", split[1:], split[1:]) / (len(split) - 1)])
