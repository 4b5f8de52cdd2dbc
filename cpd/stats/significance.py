"""The test of `inline`: is there more than noise, in one superpixel or across several?"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..plan import Plan
from ..settings import Settings
from .decorrelation import COMPONENTS, Decorrelation
from .noise import MOST_BANDS_FOR_COVARIANCE, Covariances, KnownNoise, Variances
from .verdict import Verdict, narrow_down

Noise = KnownNoise | Covariances | Variances

_EAGER = 100  # frames
_STRIDE = 3


@dataclass(slots=True)
class SignificanceTest:
    weights: Floats  # (L, K): from a superpixel's mean to noise of one pixel, in each band's unit
    fine: Noise
    wide: Noise | None
    decorrelation: Decorrelation | None = None
    offers: int = 0  # frames that it could have learned from

    @classmethod
    def blank(
        cls, plan: Plan, settings: Settings, unit: Floats, resolution: float
    ) -> "SignificanceTest":
        """`resolution` is the step between two values of a sample, or 0 for floats."""
        bands, count = len(unit), len(plan.sizes)
        floor = np.maximum(0.1 * resolution / unit, 1e-7) ** 2
        decorrelation = None
        scales: list[Noise]
        if settings.noise_sigma is not None:
            sigma = (settings.noise_sigma / unit)[:, None]
            scales = [KnownNoise(sigma), KnownNoise(sigma * np.sqrt(plan.wide_variance))]
        elif bands <= MOST_BANDS_FOR_COVARIANCE:
            scales = [Covariances.blank(floor, count) for _ in range(2)]
        else:
            frames = settings.warmup_frames * 2 // 5
            decorrelation = Decorrelation(floor, frames, np.zeros((bands, bands)))
            scales = [Variances.blank(bands + COMPONENTS, count) for _ in range(2)]
        weights = (np.sqrt(plan.sizes) / unit[:, None]).astype(np.float32)
        return cls(weights, scales[0], scales[1] if len(plan.fir) else None, decorrelation)

    def run(self, plan: Plan, difference: Floats, eta: Floats, seen: Bools) -> Verdict:
        signal = self._features(difference, seen / np.sqrt(eta))
        if signal is None:
            return Verdict.of_one_scale(np.zeros(len(eta)), np.full(len(eta), np.inf))
        own = self.fine.whiten(signal)
        verdict = Verdict.of_one_scale(
            self._energy(plan, self.fine, own), self.fine.threshold(plan)
        )
        if self.wide is None:
            return verdict
        # What the fine scale has found is left out, or the filter would smear it.
        wide = self.wide.whiten(plan.wide(signal * ~verdict.fine if verdict.changed else signal))
        energy, threshold = self._energy(plan, self.wide, wide), self.wide.threshold(plan)
        faint = narrow_down(plan, energy > threshold, own, wide)
        return verdict.with_wide(energy, threshold, faint & seen)

    def is_noise(self, plan: Plan, surprise: Floats, variance: Floats) -> Bools:
        """Where one frame alone is what noise would make."""
        signal = self._features(surprise, variance**-0.5)
        if signal is None:
            return np.ones(len(variance), bool)
        return self._energy(plan, self.fine, self.fine.whiten(signal)) < self.fine.threshold(plan)

    def learn(self, plan: Plan, surprise: Floats, variance: Floats, where: Bools) -> None:
        self.offers += 1
        # Noise changes slowly, so once it is roughly known a frame in a few is enough.
        if isinstance(self.fine, KnownNoise) or (self.offers > _EAGER and self.offers % _STRIDE):
            return
        factor = where / np.sqrt(variance)
        residual = self._features(surprise, factor)
        if residual is None:
            assert self.decorrelation is not None
            self.decorrelation.learn(surprise * self.weights * factor, where)
            return
        self.fine.learn(residual, where)
        if self.wide is not None:
            # Beside a gap in the input, the filter's output is quieter than it usually is.
            whole = where if where.all() or not self._watching_around(where) else ~plan.grow(~where)
            self.wide.learn(plan.wide(residual), whole)

    def _watching_around(self, where: Bools) -> bool:
        """Whether the gaps are in ground that was seen before; other gaps may last for good."""
        return not isinstance(self.fine, KnownNoise) and bool(self.fine.samples[~where].any())

    def _features(self, signal: Floats, factor: Floats) -> Floats | None:
        scaled: Floats = signal * self.weights
        scaled *= factor.astype(np.float32)
        if self.decorrelation is None:
            return scaled
        transform = self.decorrelation.transform
        return None if transform is None else transform @ scaled

    def _energy(self, plan: Plan, noise: Noise, white: Floats) -> Floats:
        energy: Floats = np.einsum("ik,ik->k", white, white)
        if self.decorrelation is None:
            return energy
        assert isinstance(noise, Variances)
        if (high := energy > plan.chi_square).any():  # elsewhere it would decide nothing
            energy[high] = noise.as_normal(white, high)
        return self.decorrelation.as_chi_square(energy)
