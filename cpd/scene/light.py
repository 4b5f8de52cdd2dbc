"""Levels the light: one tone curve for each band, then a gain that varies smoothly in space.

All values here are levels, as `units` defines them.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Ints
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
_PROBES = np.vander([0.5, 1, 1.5], 4, increasing=True).T.astype(np.float32)  # three levels' powers
_SLIGHT = 0.02
_DARKEST = 0.05
_NOTABLE = 0.02  # a change in brightness
_WIDESPREAD = 0.03  # of the superpixels
_STEP = 0.1  # in the whole frame's light
_DEEPEST = 0.55  # local change in log brightness that light may make
_ROUGHEST = 0.06  # and how far a superpixel may stand out from its surroundings


@dataclass(frozen=True, slots=True)
class Light:
    """Takes the background to what this frame should show."""

    curves: Floats  # (L, 8), as `kernels.tones` lays them out
    gains: Floats | None = None  # (K,)
    residual: Floats | None = None  # (3, K): `kernels.compare` of the means it was fitted to

    @classmethod
    def steady(cls, background: "Background") -> "Light":
        return cls(tones.unchanged(len(background.levels)))

    @property
    def contrast(self) -> float:
        """By how much it raises the contrast; at least 1."""
        return max(1.0, *self.curves[:, tones.SLOPE].tolist())

    def for_pixels(self) -> "Light":
        """The same, less what is too slight to matter to a pixel: steady light is twice as fast."""
        cubics = self.curves[:, tones.C0 : tones.SLOPE]
        if self.gains is not None or np.count_nonzero(abs(cubics @ _PROBES - _PROBES[1]) > _SLIGHT):
            return self
        curves = tones.unchanged(len(self.curves))
        curves[:, tones.CLIPPED] = self.curves[:, tones.CLIPPED]
        return Light(curves)

    def expect(self, remembered: Floats) -> Floats:
        """(L, K) superpixel means in this light."""
        lit = tones.apply(self.curves, remembered)
        lit = lit if self.gains is None else lit * self.gains
        shown: Floats = np.minimum(lit, self.curves[:, tones.CLIPPED, None] / NEAR_FULL)
        return shown

    def against(self, remembered: Floats, seen: Floats) -> "Light":
        """With the `residual` of (L, K) superpixel means."""
        images = seen.T[None], remembered.T[None], *_as_a_row(*seen.shape)
        planes = kernels.compare(kernels.Pair(*images, self.curves, self.gains))
        return Light(self.curves, self.gains, planes[:, 0])


@lru_cache(4)
def _as_a_row(bands: int, superpixels: int) -> tuple[Ints, Floats]:
    """The labels and units that let superpixels pass for a row of pixels."""
    return np.arange(superpixels, dtype=np.uint16)[None], np.array([(0, 1)] * bands, np.float32)


def fit_light(
    plan: Plan, background: "Background", levels: Floats, trusted: Bools, stages: Stages
) -> Light:
    """From the `trusted` superpixels of a frame whose (L, K) means are `levels`."""
    chosen = trusted.nonzero()[0]
    chosen = chosen[:: 1 + len(chosen) // _TONE_SAMPLES]

    def tone(seen: Floats) -> Floats:
        if not stages.tone or len(chosen) < _FEWEST:
            return Light.steady(background).curves
        return kernels.fit_tones(background.levels, seen, chosen, background.ceiling())

    light = Light(tone(levels)).against(background.levels, levels)
    if not stages.local_light:
        return light
    assert light.residual is not None
    level, brightness, _ = light.residual
    gains = _local_gain(plan, brightness / np.maximum(level, _DARKEST), trusted)
    if gains is None:
        return light
    # Local gains let a pixel lag behind a step in the light. That must not hide a lone object.
    stepped = np.abs(light.curves[:, tones.SLOPE] - 1).max() > _STEP
    if stepped and not _is_widespread(gains - 1, trusted):
        return light
    # The first curves were bent by the local light, so they are fitted again without it.
    clipped = levels >= light.curves[:, tones.CLIPPED, None]
    return Light(tone(np.where(clipped, levels, levels / gains)), gains).against(
        background.levels, levels
    )


def _local_gain(plan: Plan, change: Floats, trusted: Bools) -> Floats | None:
    """(K,): the part of a relative change that varies smoothly over the graph, like a cloud's
    shadow. None if there is next to none."""
    if not _is_widespread(change, trusted):
        return None
    ratio = np.log1p(np.maximum(change, -0.99))
    weights = trusted & (np.abs(ratio) < _DEEPEST)
    smooth = _smooth(plan, ratio, weights)
    for _ in range(_ROUNDS):
        smooth = _smooth(plan, ratio, weights & (np.abs(ratio - smooth) < _ROUGHEST))
    gains: Floats = np.exp(smooth)
    return gains


def _is_widespread(change: Floats, trusted: Bools) -> bool:
    return int(np.count_nonzero(trusted & (np.abs(change) > _NOTABLE))) >= _WIDESPREAD * len(change)


def _smooth(plan: Plan, values: Floats, weights: Bools) -> Floats:
    total, weight = kernels.chebyshev(plan.shift, _SMOOTHING, np.array([values * weights, weights]))
    smooth: Floats = total / (weight + 0.01)
    return smooth
