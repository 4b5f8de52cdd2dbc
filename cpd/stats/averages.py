"""The slow and the fast moving average of each superpixel, and the variance of their gap."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats


@dataclass(slots=True)
class Averages:
    """V ← V + λ(Y − V) and V′ ← V′ + Λ(Y − V′), on (L, K) superpixel means.

    The variances are in units of one frame's, and follow every start, pause and freeze, so that
    η = Var(V′ − V) is exact at every frame and not only in the limit.
    """

    slow: Floats
    lead: Floats  # V′ − V
    slow_variance: Floats
    fast_variance: Floats
    covariance: Floats

    @classmethod
    def starting_at(cls, means: Floats) -> "Averages":
        ones = np.ones(means.shape[1])
        return cls(means.copy(), np.zeros_like(means), ones, ones.copy(), ones.copy())

    def running_rate(self, slow_rate: float, variance: Floats) -> Floats:
        """1/n at first, as a plain mean has it, and λ once that is more."""
        return np.maximum(self.slow_variance / (self.slow_variance + variance), slow_rate)

    def advance_fast(self, surprise: Floats, variance: Floats, rate: Floats) -> None:
        """`surprise` is Y − V, and `variance` is Y's."""
        self.lead += rate * (surprise - self.lead)
        self.fast_variance = (1 - rate) ** 2 * self.fast_variance + rate**2 * variance
        self.covariance *= 1 - rate

    def difference(
        self, surprise: Floats, variance: Floats, fast_rate: Floats, slow_rate: Floats
    ) -> tuple[Floats, Floats]:
        """D and η, as they will be if the slow average takes this frame too."""
        slow_variance, covariance = self._slow_step(variance, fast_rate, slow_rate)
        eta = np.maximum(self.fast_variance + slow_variance - 2 * covariance, 1e-12)
        return self.lead - slow_rate * surprise, eta

    def advance_slow(
        self, surprise: Floats, variance: Floats, fast_rate: Floats, slow_rate: Floats
    ) -> None:
        step = slow_rate * surprise
        self.slow += step
        self.lead -= step
        self.slow_variance, self.covariance = self._slow_step(variance, fast_rate, slow_rate)

    def restart(self, where: Bools, means: Floats) -> None:
        self.slow[:, where] = means[:, where]
        self.slow_variance[where] = 1
        self.forget_recent(where)

    def forget_recent(self, where: Bools) -> None:
        """V′ ← V."""
        self.lead[:, where] = 0
        self.fast_variance[where] = self.covariance[where] = self.slow_variance[where]

    def _slow_step(self, variance: Floats, fast: Floats, slow: Floats) -> tuple[Floats, Floats]:
        return (
            (1 - slow) ** 2 * self.slow_variance + slow**2 * variance,
            (1 - slow) * self.covariance + slow * fast * variance,
        )
