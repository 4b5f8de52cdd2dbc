"""How much unchanged ground differs between dates, estimated across space."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtri

from ..arrays import Bools, Floats

_KEPT = 0.975  # of Gaussian noise, by the cut that leaves changes out


@dataclass(frozen=True, slots=True)
class Whitener:
    """`matrix` · residual is white; its squared length is at most χ² with `freedom` degrees."""

    matrix: Floats
    freedom: float

    @staticmethod
    def fit(residuals: Floats, floor: Floats, kept: float = _KEPT) -> "Whitener":
        """From the share `kept` of the residuals, (L, n), and with a least noise for each band."""
        bands, count = residuals.shape
        scaled = residuals / floor[:, None].astype(np.float64)
        variances, axes = np.linalg.eigh(scaled @ scaled.T / max(count - bands, 1))
        freedom = max(1.0, float(np.minimum(variances, 1).sum()))
        variances *= kept / chdtr(freedom + 2, chdtri(freedom, 1 - kept))  # what the cut took
        matrix = axes.T / np.sqrt(np.maximum(variances, 1))[:, None] / floor
        return Whitener(matrix.astype(np.float32), freedom)

    def energy(self, residuals: Floats) -> Floats:
        energy: Floats = np.square(self.matrix @ residuals).sum(axis=0)
        return energy

    def limit(self, chance: float) -> float:
        """The energy that noise exceeds with this probability."""
        return float(chdtri(self.freedom, chance))

    def ordinary(self, energy: Floats) -> Bools:
        return energy <= max(self.limit(1 - _KEPT), np.median(energy))


def robust_whitener(residuals: Floats, floor: Floats) -> Whitener:
    """Starts from the calmer half, so that up to half of the ground may have changed."""
    typical = np.maximum(np.median(np.abs(residuals), axis=1), floor)
    energy = np.square(residuals / typical[:, None]).sum(axis=0)
    for _ in range(2):
        whitener = Whitener.fit(residuals[:, energy <= np.median(energy)], floor, kept=0.5)
        energy = whitener.energy(residuals)
    for _ in range(5):
        whitener = Whitener.fit(residuals[:, whitener.ordinary(energy)], floor)
        energy = whitener.energy(residuals)
    return whitener


def variance_weights(causes: Floats, energy: Floats) -> Floats:
    """Non-negative w, with w · causes ≈ `energy` / its mean: Richardson and Lucy's iteration."""
    causes, energy = causes.astype(np.float64), energy / (energy.mean() + 1e-30) + 0.05
    weights = 1 / (len(causes) * causes.mean(axis=1) + 1e-30)
    for _ in range(12):
        variance = weights @ causes
        weights *= (causes @ (energy / variance**2)) / (causes @ (1 / variance) + 1e-30)
    return weights.astype(np.float32)
