"""What the tests say about each superpixel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..plan import Plan

_SURE = 2.2  # standard deviations of a superpixel's evidence that put it inside a faint change


@dataclass(frozen=True)
class Verdict:
    statistic: Floats  # (K,), of the scale that comes nearer to its threshold
    threshold: Floats
    changed: bool
    fine: Bools  # fired on its own
    faint: Bools  # belongs to a change that the wide scale sees

    @classmethod
    def of_one_scale(cls, statistic: Floats, threshold: Floats) -> "Verdict":
        fired = statistic > threshold
        return cls(statistic, threshold, bool(fired.any()), fired, np.zeros_like(fired))

    def with_wide(self, statistic: Floats, threshold: Floats, faint: Bools) -> "Verdict":
        nearer = statistic / threshold > self.margin
        return Verdict(
            np.where(nearer, statistic, self.statistic),
            np.where(nearer, threshold, self.threshold),
            self.changed or bool((statistic > threshold).any()),
            self.fine,
            faint,
        )

    @cached_property
    def margin(self) -> Floats:
        return self.statistic / self.threshold


def narrow_down(plan: Plan, fired: Bools, own: Floats, wide: Floats) -> Bools:
    """The superpixels that really hold a change that the wide scale has smeared.

    `own` and `wide` are white. The wide scale knows the change's direction across the bands, so a
    superpixel's own signal along it is a far keener witness than its energy was. The outline is
    drawn at half the peak of that evidence.
    """
    if not fired.any():
        return fired
    along = (own * wide).sum(axis=0) / np.sqrt((wide * wide).sum(axis=0) + 1e-30)
    beside = np.add.reduceat(along[plan.shift.neighbours], plan.shift.starts[:-1])
    evidence = 0.6 * along + 0.4 * beside / np.diff(plan.shift.starts)
    peak = np.percentile(evidence[fired], 90)
    inside: Bools = plan.grow(fired) & (evidence >= max(min(peak / 2, _SURE), 0.4 * peak))
    return inside
