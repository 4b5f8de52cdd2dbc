"""Levels the light: one tone curve for each band, then a gain that varies smoothly in space."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import poly2cheb

from .. import kernels
from ..arrays import Bools, Floats
from ..plan import Plan

_ROUNDS = 3
_STIFFNESS = 1e-4  # pulls the curve towards a plain gain where no sample speaks
_LEAST_SPREAD = 0.004
_SMOOTHING = poly2cheb(np.array([1, 4, 6, 4, 1]) / 16)  # ((I + A)/2)⁴, which has no negative lobe
_DEEPEST = 0.55  # local change in log brightness that light may make
_ROUGHEST = 0.06  # and how far a superpixel may stand out from its surroundings


@dataclass(frozen=True, slots=True)
class Tone:
    """For each band, a cubic from `low` to `high` that goes on beyond them with `slope`.

    It maps the background to the frame, both in units of the band's mean.
    """

    unit: Floats  # (L, 1), as are the next three
    low: Floats
    high: Floats
    slope: Floats
    cubic: Floats  # (L, 4), the constant first
    clipped: float  # in the frame's units: a sample from here on may have been brighter

    @classmethod
    def gain(cls, unit: Floats, gain: Floats, clipped: float = np.inf) -> "Tone":
        zero = np.zeros_like(unit)
        return cls(unit, zero, zero, gain, np.zeros((len(unit), 4)), clipped)

    def __call__(self, background: Floats) -> Floats:
        scaled = background / self.unit
        inside = np.minimum(np.maximum(scaled, self.low), self.high)
        c0, c1, c2, c3 = self.cubic.T[..., None]
        curve = ((c3 * inside + c2) * inside + c1) * inside + c0
        lit: Floats = (curve + self.slope * (scaled - inside)) * self.unit
        return lit

    def table(self) -> Floats:
        clipped = np.full_like(self.unit, self.clipped)
        columns = [self.low, self.high, self.cubic, self.slope, clipped, 1 / self.unit]
        return np.hstack(columns, dtype=np.float32)


@dataclass(frozen=True, slots=True)
class Light:
    """Takes the background's pixels to what this frame should show."""

    tone: Tone
    gains: Floats  # (K,) float32


def fit_tone(background: Floats, frame: Floats, unit: Floats, clipped: float) -> Tone:
    """From (L, n) samples of both. Samples that fit no curve are objects, and are left out."""
    if background.shape[1] < 8:
        return Tone.gain(unit, np.ones_like(unit), clipped)
    x, y = background / unit, frame / unit
    usable = (background < clipped) & (frame < clipped)
    gain = _median_where(y / np.maximum(x, 0.05), usable & (x > 0.05))
    excess = y - gain * x
    powers = np.empty((len(x), 4, x.shape[1]))
    powers[:, 0], powers[:, 1], powers[:, 2] = 1, x, x * x
    powers[:, 3] = powers[:, 2] * x
    stiffness = np.eye(4) * (_STIFFNESS * x.shape[1])
    residual = excess
    for _ in range(_ROUNDS):
        distance = (residual * residual * usable).mean(axis=0)
        spread = _median(distance) + _LEAST_SPREAD**2
        weights = np.maximum(1 - distance / (25 * spread), 0) ** 2 * usable
        weighted = powers * weights[:, None]
        normal = weighted @ powers.transpose(0, 2, 1) + stiffness
        cubic = np.linalg.solve(normal, weighted @ excess[..., None])[..., 0]
        residual = excess - (cubic[:, None] @ powers)[:, 0]
    cubic[:, 1:2] += gain
    kept = np.where(weights > 0, x, 1)
    low, high = kept.min(axis=1, keepdims=True), kept.max(axis=1, keepdims=True)
    return Tone(unit, low, high, gain, cubic, clipped)


def local_gain(plan: Plan, expected: Floats, seen: Floats, trusted: Bools) -> Floats:
    """(K,): the part of the brightness that varies smoothly over the graph, like a cloud's shadow.

    Both (L, K) arguments are in units of each band's mean.
    """
    ratio = np.log(np.maximum(seen.mean(axis=0), 0.02) / np.maximum(expected.mean(axis=0), 0.02))
    weights = trusted & (np.abs(ratio) < _DEEPEST)
    smooth = _smooth(plan, ratio, weights)
    for _ in range(2):
        smooth = _smooth(plan, ratio, weights & (np.abs(ratio - smooth) < _ROUGHEST))
    return np.exp(smooth)


def _smooth(plan: Plan, values: Floats, weights: Bools) -> Floats:
    total, weight = kernels.chebyshev(plan.shift, _SMOOTHING, np.array([values * weights, weights]))
    smooth: Floats = total / (weight + 0.01)
    return smooth


def _median(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _median_where(values: Floats, usable: Bools) -> Floats:
    """Of each row's usable values, as a column; 1 where there are too few."""
    counts = usable.sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(usable, values, np.inf), axis=1)
    return np.where(counts >= 4, np.take_along_axis(ordered, counts // 2, axis=1), 1)
