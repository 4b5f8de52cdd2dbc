"""The test of `inline`: is there more than noise, in one superpixel or across several?"""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats
from ..kernels.twins.statistics import whiten
from ..plan import Plan
from ..settings import Settings
from .decorrelation import COMPONENTS, Decorrelation
from .noise import MOST_BANDS_FOR_COVARIANCE, Covariances, KnownNoise, Variances
from .verdict import Scale, Verdict, narrow_down

Noise = KnownNoise | Covariances | Variances

_EAGER = 100  # frames
_STRIDE = 4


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
            gains = np.ones(count), np.sqrt(plan.wide_variance)
            scales = [KnownNoise.of(sigma * gain, plan) for gain in gains]
        elif bands <= MOST_BANDS_FOR_COVARIANCE:
            scales = [Covariances.blank(floor, count) for _ in range(2)]
        else:
            frames = settings.warmup_frames * 2 // 5
            decorrelation = Decorrelation(floor, frames, np.zeros((bands, bands)))
            scales = [Variances.blank(bands + COMPONENTS, count) for _ in range(2)]
        weights = (np.sqrt(plan.sizes) / unit[:, None]).astype(np.float32)
        return cls(weights, scales[0], scales[1] if len(plan.fir) else None, decorrelation)

    def run(self, plan: Plan, difference: Floats, eta: Floats, seen: Bools) -> Verdict:
        signal = self._features(difference, eta, seen)
        if signal is None:
            return Verdict(Scale.of(np.zeros(len(eta)), self.fine.thresholds))
        fine = _test(self.fine, signal)
        if self.wide is None:
            return Verdict(fine)
        # What the fine scale has found is left out, or the filter would smear it.
        filtered = plan.wide(signal * ~fine.fired if fine.changed else signal)
        wide = _test(self.wide, filtered)
        if not wide.changed:
            return Verdict(fine, wide)
        white = whiten(signal, self.fine.whitening), whiten(filtered, self.wide.whitening)
        return Verdict(fine, wide, narrow_down(plan, wide.fired, *white) & seen)

    def is_noise(self, surprise: Floats, variance: Floats, seen: Bools) -> Bools:
        """Where one frame alone is what noise would make."""
        signal = self._features(surprise, variance, seen)
        return seen if signal is None else seen & ~_test(self.fine, signal).fired

    def wants_lesson(self) -> bool:
        """Noise changes slowly, so once it is roughly known one frame in a few is enough."""
        self.offers += 1
        due = self.offers <= _EAGER or self.offers % _STRIDE == 0
        return due and not isinstance(self.fine, KnownNoise)

    def learn(self, plan: Plan, surprise: Floats, variance: Floats, where: Bools) -> None:
        assert not isinstance(self.fine, KnownNoise) and not isinstance(self.wide, KnownNoise)
        residual = self._features(surprise, variance, where)
        if residual is None:
            self._learn_decorrelation(plan, surprise, variance, where)
            return
        self.fine.learn(plan, residual, where)
        if self.wide is not None:
            # Beside a gap in the input, the filter's output is quieter than it usually is. A gap
            # in ground that was never seen may last for good, and is what is usual there.
            passing = ~where & (self.fine.samples > 0)
            self.wide.learn(plan, plan.wide(residual), where & ~plan.grow(passing))

    def _learn_decorrelation(
        self, plan: Plan, surprise: Floats, variance: Floats, where: Bools
    ) -> None:
        assert self.decorrelation
        self.decorrelation.learn(
            kernels.standardize(surprise, self.weights, variance, where), where
        )
        for noise in (self.fine, self.wide):
            if isinstance(noise, Variances):
                noise.threshold = self.decorrelation.threshold(plan.chi_square)

    def _features(self, values: Floats, variance: Floats, where: Bools) -> Floats | None:
        scaled = kernels.standardize(values, self.weights, variance, where)
        if self.decorrelation is None:
            return scaled
        transform = self.decorrelation.transform
        return None if transform is None else transform @ scaled


def _test(noise: Noise, signal: Floats) -> Scale:
    energy = kernels.energy(signal, noise.whitening)
    scale = Scale.of(energy, noise.thresholds)
    if scale.changed and isinstance(noise, Variances):  # elsewhere it would decide nothing
        energy[scale.fired] = noise.as_normal(signal, scale.fired)
        return Scale.of(energy, noise.thresholds)
    return scale
