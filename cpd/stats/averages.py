"""The slow and the fast moving average of each superpixel, and the variance of their gap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Bools, Floats


@dataclass(slots=True)
class Averages:
    """V ← V + λ(Y − V) and V′ ← V′ + Λ(Y − V′), on (L, K) superpixel means.

    The variances are in units of one frame's, and follow every start, pause and freeze, so that
    η = Var(V′ − V) is exact at every frame and not only in the limit.
    """

    slow: Floats
    lead: Floats  # D = V′ − V, which is small and so needs few digits
    slow_variance: Floats
    fast_variance: Floats
    covariance: Floats

    @classmethod
    def starting_at(cls, means: Floats, precision: DTypeLike) -> "Averages":
        ones = np.ones(means.shape[1])
        return cls(means.copy(), np.zeros(means.shape, precision), ones, ones.copy(), ones.copy())

    @property
    def eta(self) -> Floats:
        return np.maximum(self.fast_variance + self.slow_variance - 2 * self.covariance, 1e-12)

    def surprise(self, means: Floats) -> Floats:
        """Y − V."""
        return (means - self.slow).astype(self.lead.dtype, copy=False)

    def running_rate(self, slow_rate: float, variance: Floats) -> Floats:
        """1/n at first, as a plain mean has it, and λ once that is more."""
        return np.maximum(self.slow_variance / (self.slow_variance + variance), slow_rate)

    def advance_fast(self, surprise: Floats, variance: Floats, rate: Floats) -> None:
        """`variance` is Y's."""
        self.lead += rate.astype(self.lead.dtype) * (surprise - self.lead)
        kept = 1 - rate
        self.fast_variance = kept * kept * self.fast_variance + rate * rate * variance
        self.covariance *= kept

    def advance_slow(
        self, surprise: Floats, variance: Floats, fast_rate: Floats, rate: Floats
    ) -> None:
        """After `advance_fast`, with the same frame."""
        step = rate.astype(self.lead.dtype) * surprise
        self.slow += step
        self.lead -= step
        kept, taken = 1 - rate, rate * variance
        self.slow_variance = kept * kept * self.slow_variance + rate * taken
        self.covariance = kept * self.covariance + fast_rate * taken

    def restart(self, where: Bools, means: Floats) -> None:
        self.slow[:, where] = means[:, where]
        self.slow_variance[where] = 1
        self.forget_recent(where)

    def restart_fresh(self, fresh: Bools | None, means: Floats, seen: Bools) -> Bools:
        """Starts anew where there is new ground, and returns the rest of what is `seen`."""
        if fresh is None:
            return seen
        self.restart(fresh, means)
        return seen & ~fresh

    def forget_recent(self, where: Bools) -> None:
        """V′ ← V."""
        self.lead[:, where] = 0
        self.fast_variance[where] = self.covariance[where] = self.slow_variance[where]
