"""The slow and the fast moving average of each superpixel, and the variance of their gap."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats
from ..scene.pooling import Pooled
from ..settings import Settings

_GAP = np.array([1.0, 1.0, -2.0])  # Var(V′ − V), from the moments


@dataclass(slots=True)
class Averages:
    """V ← V + λ(Y − V) and V′ ← V′ + Λ(Y − V′), on (L, K) superpixel means.

    The variances are in units of one frame's, and follow every start, pause and freeze, so that
    η = Var(V′ − V) is exact at every frame and not only in the limit.
    """

    moving: kernels.Moving

    @classmethod
    def starting_at(cls, means: Floats) -> "Averages":
        return cls(
            kernels.Moving(means.copy(), np.zeros(means.shape), np.ones((3, means.shape[1])))
        )

    @property
    def lead(self) -> Floats:
        """D = V′ − V."""
        return self.moving.lead

    @property
    def eta(self) -> Floats:
        eta: Floats = _GAP @ self.moving.moments
        return eta

    def spread(self, pooled: Pooled, of_fast: bool = False) -> Floats:
        """The variance of Y − V, or of Y − V′, were Y a new frame."""
        variance: Floats = pooled.variance + self.moving.moments[int(of_fast)]
        return variance

    def advance_fast(self, pooled: Pooled, settings: Settings) -> Floats:
        """Returns the surprise, Y − V. New ground starts both averages anew."""
        if pooled.fresh is not None:
            self.restart(pooled.fresh, pooled.means)
        return kernels.advance_fast(
            self.moving, pooled.means, pooled.variance, pooled.seen, settings.fast_rate
        )

    def advance_slow(
        self, pooled: Pooled, surprise: Floats, where: Bools, settings: Settings, eager: bool
    ) -> None:
        rates = settings.fast_rate, settings.slow_rate
        kernels.advance_slow(self.moving, surprise, pooled.variance, where, *rates, eager)

    def restart(self, where: Bools, means: Floats) -> None:
        self.moving.slow[:, where] = means[:, where]
        self.moving.moments[0, where] = 1
        self.forget_recent(where)

    def forget_recent(self, where: Bools) -> None:
        """V′ ← V."""
        self.moving.lead[:, where] = 0
        self.moving.moments[1:, where] = self.moving.moments[0, where]
