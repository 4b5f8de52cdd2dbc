"""Canonical correlation between two dates, and the alteration (MAD) variates that it gives.

Spectra come as two finite (N, L) tables, a row for each pixel.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats

# Added to unit variances, so that constant, duplicated and unchanged bands divide by no zero.
RIDGE = 1e-9
SETTLED = 1e-3  # IR-MAD stops once no correlation moves by more


@dataclass(frozen=True)
class Alteration:
    """M = aᵀ(x − x̄) − bᵀ(y − ȳ) for each pair of canonical vectors, scaled to unit variance."""

    before: Floats  # (L, L): the vectors a, as columns
    after: Floats  # (L, L): the vectors b
    offset: Floats  # (L,)
    correlations: Floats  # (L,), falling
    rank: int  # how many variates vary at all: the degrees of freedom of their squared sum

    def variates(self, before: Floats, after: Floats) -> Floats:
        """(..., L): uncorrelated, and of unit variance over the pixels that were fitted."""
        return np.asarray(before @ self.before - after @ self.after - self.offset)

    def chi_square(self, before: Floats, after: Floats) -> Floats:
        variates = self.variates(before, after)
        total: Floats = np.einsum("...l,...l->...", variates, variates)
        return total


def spread(spectra: Floats) -> Floats:
    """Each band's standard deviation; for a constant band, a size that keeps it near zero."""
    deviation, size = spectra.std(axis=0), np.abs(spectra[0])
    spreads: Floats = np.where(deviation > 1e-10 * size, deviation, np.maximum(size, 1.0))
    return spreads


def standardized(spectra: Floats) -> Floats:
    return np.asarray((spectra - spectra.mean(axis=0)) / spread(spectra))


def fit_alteration(before: Floats, after: Floats, rounds: int = 1) -> Alteration:
    """MAD, or with more `rounds` IR-MAD: each weighs a pixel by its probability of no change."""
    both = np.hstack([before, after], dtype=np.float64)
    scale, bands = spread(both), before.shape[1]
    fit = _fit(both, scale, np.ones(len(both)))
    for _ in range(rounds - 1):
        weights = chdtrc(max(fit.rank, 1), fit.chi_square(before, after))
        if weights.sum() < 4 * bands:  # so few pixels would be fitted exactly, noise and all
            break
        previous, fit = fit, _fit(both, scale, weights)
        if np.abs(fit.correlations - previous.correlations).max() < SETTLED:
            break
    return fit


def _fit(both: Floats, scale: Floats, weights: Floats) -> Alteration:
    bands = both.shape[1] // 2
    shares = weights / weights.sum()
    mean = shares @ both
    centred = (both - mean) * np.sqrt(shares)[:, None]
    covariance = centred.T @ centred / np.outer(scale, scale)

    blocks = np.stack([covariance[:bands, :bands], covariance[bands:, bands:]])
    whiten_x, whiten_y = np.linalg.inv(np.linalg.cholesky(blocks + RIDGE * np.eye(bands)))
    left, correlations, right = np.linalg.svd(whiten_x @ covariance[:bands, bands:] @ whiten_y.T)
    vectors = np.vstack([whiten_x.T @ left, -whiten_y.T @ right.T])

    # 2(1 − ρ) would do, were it not for the ridge, whose rounding errors the floor must cover.
    variances = np.maximum((vectors * (covariance @ vectors)).sum(axis=0), 0)
    floor = RIDGE * 1e-3 * (vectors**2).sum(axis=0)
    vectors = vectors / np.sqrt(variances + floor) / scale[:, None]
    rank = int((variances > floor).sum())
    return Alteration(vectors[:bands], -vectors[bands:], mean @ vectors, correlations, rank)
