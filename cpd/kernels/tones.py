"""Tone curves, which take the background's levels to a frame's: their layout, use and fit.

A band's curve is a cubic from LOW to HIGH that goes on beyond them with its mean SLOPE. A sample
at CLIPPED or above may have been brighter.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints

LOW, HIGH, C0, C1, C2, C3, SLOPE, CLIPPED = range(8)

_ROUNDS = 3
_STIFFNESS = 1e-4  # pulls the curve towards a plain gain where no sample speaks
_LEAST_SPREAD = 0.004
_DARKEST = 0.05


def unchanged(bands: int) -> Floats:
    curves = np.zeros((bands, 8), np.float32)
    curves[:, SLOPE], curves[:, CLIPPED] = 1, np.inf
    return curves


def apply(curves: Floats, levels: Floats) -> Floats:
    """For (L, n) levels, or for any levels and one band's curve."""
    low, high, c0, c1, c2, c3, slope, _ = curves.T[..., None]
    inside = np.minimum(np.maximum(levels, low), high)
    lit: Floats = ((c3 * inside + c2) * inside + c1) * inside + c0 + slope * (levels - inside)
    return lit


def fit_tones(remembered: Floats, seen: Floats, chosen: Ints, clipped: Floats) -> Floats:
    """From some columns of (L, K) levels. Those that fit no curve hold objects: each round
    of the fit gives them less weight."""
    curves = unchanged(len(seen))
    curves[:, CLIPPED] = clipped
    x, y = remembered[:, chosen].astype(np.float64), seen[:, chosen].astype(np.float64)
    usable = np.maximum(x, y) < clipped[:, None]
    gain = _median_where(y / np.maximum(x, _DARKEST), usable & (x > _DARKEST))
    residual = excess = y - gain * x
    powers = np.stack([np.ones_like(x), x, x * x, x * x * x], axis=1)
    for _ in range(_ROUNDS):
        distance = (residual * residual * usable).mean(axis=0)
        spread = np.sort(distance)[len(distance) // 2] + _LEAST_SPREAD**2
        weights = np.maximum(1 - distance / (25 * spread), 0) ** 2 * usable
        weighted = powers * weights[:, None]
        normal = weighted @ powers.transpose(0, 2, 1) + np.eye(4) * (_STIFFNESS * len(chosen))
        cubic = np.linalg.solve(normal, weighted @ excess[..., None])[..., 0]
        residual = excess - (cubic[:, None] @ powers)[:, 0]
    cubic[:, 1:2] += gain
    kept = np.where(weights > 0, x, 1)
    low, high = kept.min(axis=1, initial=1), kept.max(axis=1, initial=1)
    chord = cubic[:, 1] + cubic[:, 2] * (low + high) + cubic[:, 3] * (low**2 + low * high + high**2)
    curves[:, :CLIPPED] = np.column_stack([low, high, cubic, chord])
    saturated = 8 * (y < clipped[:, None]).sum(axis=1) < len(chosen)  # their curves are flat
    curves[saturated, :CLIPPED] = 0
    curves[saturated, C0] = 2 * clipped[saturated]  # clipped under any local gain too
    return curves


def _median_where(values: Floats, usable: Bools) -> Floats:
    """Of each row's usable values, as a column; 1 where there are too few."""
    counts = usable.sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(usable, values, np.inf), axis=1)
    return np.where(counts >= 4, np.take_along_axis(ordered, counts // 2, axis=1), 1)
