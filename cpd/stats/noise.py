"""What noise looks like in each superpixel. Each model turns an (L, K) signal into a white one.

A model learns from residuals that are independent of the signal under test, so that the sum of
the white signal's squares has a known law, and its threshold a known false-alarm rate.
"""

import msgspec
import numpy as np

from ..arrays import Bools, Floats
from ..plan import Plan

MEMORY = 500  # samples; older ones fade
MOST_BANDS_FOR_COVARIANCE = 12
_REFRESH = 16  # lessons between two inversions of the covariances
_RIDGE = 1e-6  # of each variance; keeps a duplicated band invertible


class KnownNoise(msgspec.Struct, tag=True):
    """White noise of a given size."""

    deviation: Floats  # (L, K)

    def whiten(self, signal: Floats) -> Floats:
        return signal / self.deviation

    def threshold(self, plan: Plan) -> Floats:
        return np.full(len(plan.sizes), plan.chi_square)

    def learn(self, residual: Floats, where: Bools) -> None:
        """There is nothing to learn."""


class Covariances(msgspec.Struct, tag=True):
    """A full covariance across the bands, with Hotelling's thresholds."""

    floor: Floats  # (L,): the least variance, for frames without any noise
    covariance: Floats  # (L, L, K)
    samples: Floats  # (K,)
    whitening: Floats  # (L, L, K): the inverse of the covariance's Cholesky factor
    whitening_samples: Floats  # (K,): what `whitening` was made from
    lessons: int = 0

    @classmethod
    def blank(cls, floor: Floats, count: int) -> "Covariances":
        covariance, samples = np.zeros((len(floor), len(floor), count), np.float32), np.zeros(count)
        return cls(floor, covariance, samples, covariance.copy(), samples.copy())

    def whiten(self, signal: Floats) -> Floats:
        white: Floats = np.einsum("ijk,jk->ik", self.whitening, signal)
        return white

    def threshold(self, plan: Plan) -> Floats:
        return plan.hotelling[self.whitening_samples.astype(np.intp)]

    def learn(self, residual: Floats, where: Bools) -> None:
        self.samples = np.minimum(self.samples + where, MEMORY)
        rate = (where / np.maximum(self.samples, 1)).astype(np.float32)
        self.covariance *= 1 - rate
        self.covariance += (residual * rate)[:, None] * residual
        self.lessons += 1
        if self.lessons % min(_REFRESH, 2 ** min(self.lessons // 24, 8)) == 0:
            self._invert()

    def _invert(self) -> None:
        """Gaussian elimination, on all superpixels at once."""
        bands = len(self.floor)
        rest = self.covariance.astype(np.float64)
        inverse = np.zeros_like(rest)
        least = _RIDGE * np.diagonal(rest).T + self.floor[:, None]
        for band in range(bands):
            inverse[band, band] = 1
            deviation = np.sqrt(np.maximum(rest[band, band], 0) + least[band])
            inverse[band, : band + 1] /= deviation
            column = rest[band + 1 :, band] / deviation
            rest[band + 1 :, band + 1 :] -= column[:, None] * column
            inverse[band + 1 :, : band + 1] -= column[:, None] * inverse[band, : band + 1]
        self.whitening = inverse.astype(np.float32)
        self.whitening_samples = self.samples.copy()


class Variances(msgspec.Struct, tag=True):
    """A variance for each feature, for many bands that `Decorrelation` has made independent."""

    variance: Floats  # (features, K)
    whitening: Floats
    samples: Floats  # (K,)

    @classmethod
    def blank(cls, features: int, count: int) -> "Variances":
        variance = np.zeros((features, count), np.float32)
        return cls(variance, variance.copy(), np.zeros(count))

    def whiten(self, signal: Floats) -> Floats:
        return signal * self.whitening

    def as_normal(self, white: Floats, which: Bools) -> Floats:
        """The energy of some columns, were their tails those of a normal law; it is a little less.

        Student's t with ν degrees becomes normal through z² = (ν − ½) ln(1 + t²/ν).
        """
        samples = np.maximum(self.samples[which], 1)
        energy: Floats = np.log1p(np.square(white[:, which]) / samples).sum(axis=0)
        return energy * (samples - 0.5)

    def threshold(self, plan: Plan) -> Floats:
        return np.where(self.samples > 8, plan.chi_square, np.inf)

    def learn(self, residual: Floats, where: Bools) -> None:
        self.samples = np.minimum(self.samples + where, MEMORY)
        rate = (where / np.maximum(self.samples, 1)).astype(np.float32)
        self.variance += rate * (residual * residual - self.variance)
        self.whitening = 1 / np.sqrt(self.variance + np.float32(1e-3))
