"""Levels the light: one tone curve for each band, then a gain that varies smoothly in space.

All values here are in units of each band's mean.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats
from ..kernels import tones
from ..kernels.tables import NEAR_FULL
from ..plan import Plan
from ..stages import Stages

if TYPE_CHECKING:
    from .background import Background

_TONE_SAMPLES = 300
_FEWEST = 8
# ((I + A)/2)⁴ as a Chebyshev series. It has no negative lobe.
_SMOOTHING = np.array([35, 56, 28, 8, 1], np.float32) / 128
_ROUNDS = 2
_DEEPEST = 0.55  # local change in log brightness that light may make
_ROUGHEST = 0.06  # and how far a superpixel may stand out from its surroundings


@dataclass(frozen=True, slots=True)
class Light:
    """Takes the background to what this frame should show."""

    curves: Floats  # (L, 8), as `kernels.tones` lays them out
    gains: Floats  # (K,)
    change: float = 0  # how much it alters a typical superpixel

    @classmethod
    def steady(cls, background: "Background") -> "Light":
        bands, count = background.levels.shape
        return cls(tones.unchanged(bands), np.ones(count, np.float32))

    def expect(self, remembered: Floats) -> Floats:
        """(L, K) superpixel means in this light."""
        return tones.apply(self.curves, remembered) * self.gains

    def compare(self, remembered: Floats, seen: Floats) -> Floats:
        """(3, K): what `kernels.compare` says of (L, K) superpixel means."""
        labels = np.arange(seen.shape[1], dtype=np.uint16)[None]
        weights = np.ones(len(seen), np.float32)
        pair = kernels.Pair(seen.T[None], remembered.T[None], labels, weights, self.curves, self.gains)
        return kernels.compare(pair)[:, 0]


def fit_light(
    plan: Plan, background: "Background", levels: Floats, trusted: Bools, stages: Stages
) -> Light:
    """From the `trusted` superpixels of a frame whose (L, K) means are `levels`."""
    light = Light.steady(background)
    curves, gains, remembered = light.curves, light.gains, background.levels
    chosen = np.flatnonzero(trusted)
    if stages.tone and len(chosen) >= _FEWEST:
        chosen = chosen[:: 1 + len(chosen) // _TONE_SAMPLES]
        curves = kernels.fit_tones(remembered, levels, chosen, background.ceiling())
    if stages.local_light:
        expected = np.minimum(tones.apply(curves, remembered), curves[:, tones.CLIPPED, None] / NEAR_FULL)
        gains = _local_gain(plan, expected.mean(axis=0), levels.mean(axis=0), trusted)
    change = float(np.abs(curves[:, tones.SLOPE] - 1).max())
    return Light(curves, gains, change)


def _local_gain(plan: Plan, expected: Floats, seen: Floats, trusted: Bools) -> Floats:
    """(K,): the part of the brightness that varies smoothly over the graph, like a cloud's shadow."""
    ratio = np.log(np.maximum(seen, 0.02) / np.maximum(expected, 0.02))
    weights = trusted & (np.abs(ratio) < _DEEPEST)
    smooth = _smooth(plan, ratio, weights)
    for _ in range(_ROUNDS):
        rough = weights & (np.abs(ratio - smooth) >= _ROUGHEST)
        if not rough.any():
            break
        smooth = _smooth(plan, ratio, weights ^ rough)
    gains: Floats = np.exp(smooth)
    return gains


def _smooth(plan: Plan, values: Floats, weights: Bools) -> Floats:
    total, weight = kernels.chebyshev(plan.shift, _SMOOTHING, np.array([values * weights, weights]))
    smooth: Floats = total / (weight + 0.01)
    return smooth
