"""`inline`: whatever is more than noise is a change, and the false-alarm rate holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from ..arrays import Bools, Floats
from ..changes.blobs import Blob
from ..changes.canvas import Canvas
from ..changes.defects import outline_defects
from ..plan import Planner
from ..scene.light import Light
from ..scene.scene import Moment, Scene
from ..settings import Settings
from ..stats.averages import Averages
from ..stats.significance import SignificanceTest
from ..stats.verdict import Verdict


@dataclass(slots=True)
class _Latest:
    """The frame in hand, between its test and its lesson."""

    surprise: Floats  # Y − V
    seen: Bools
    fast_rate: Floats


class InlineWatch(msgspec.Struct, tag="inline"):
    significance: SignificanceTest
    busy: Bools  # the superpixels that fired in the last frame
    averages: Averages | None = None
    latest: _Latest | None = None

    @classmethod
    def of(cls, settings: Settings, scene: Scene, whole_numbers: bool) -> "InlineWatch":
        unit = scene.background.units.unit[:, 0]
        test = SignificanceTest.blank(scene.plan, settings, unit, float(whole_numbers))
        return cls(test, np.zeros(len(scene.plan.sizes), bool))

    def warm_up(self, moment: Moment) -> None:
        if self.averages is None:
            self.averages = Averages.starting_at(moment.pooled.means, np.float32)
        else:
            self._learn(moment, self._advance(moment).seen)

    def test(self, moment: Moment) -> Verdict:
        assert self.averages
        plan, averages, latest = moment.scene.plan, self.averages, self._advance(moment)
        verdict = self.significance.run(plan, averages.lead, averages.eta, latest.seen)
        if verdict.changed and self.busy.any() and (trail := self._trail(moment, latest)).any():
            averages.forget_recent(trail)
            verdict = self.significance.run(plan, averages.lead, averages.eta, latest.seen & ~trail)
        return verdict

    def outline(self, moment: Moment, verdict: Verdict) -> list[Blob]:
        assert self.averages and self.latest
        canvas = Canvas(moment, verdict, moment.settings.min_area or 1)
        return outline_defects(canvas, self.averages.lead, self.latest.surprise)

    def learn(self, moment: Moment, verdict: Verdict, blobs: Sequence[Blob]) -> None:
        assert self.latest
        scene, quiet = moment.scene, self.latest.seen
        self.busy = verdict.fine | verdict.faint
        if verdict.changed:
            self.busy |= scene.covered(blobs)
            quiet = quiet & ~scene.plan.grow(self.busy)
        self._learn(moment, quiet)
        scene.learn(moment, Light.steady(scene.background), blobs)

    def absorb(self, moment: Moment, blobs: Sequence[Blob]) -> None:
        assert self.averages
        taken = moment.scene.plan.grow(moment.scene.adopt(moment.shot, blobs))
        self.averages.restart(taken & moment.pooled.seen, moment.pooled.means)

    def keep_up(self, moment: Moment, planner: Planner) -> None:
        """The noise was learned for these superpixels, so they stay."""

    def _advance(self, moment: Moment) -> _Latest:
        assert self.averages
        pooled = moment.pooled
        seen = self.averages.restart_fresh(moment.fresh, pooled.means, pooled.seen)
        surprise, rate = self.averages.surprise(pooled.means), moment.settings.fast_rate * seen
        self.averages.advance_fast(surprise, pooled.variance, rate)
        self.latest = _Latest(surprise, seen, rate)
        return self.latest

    def _trail(self, moment: Moment, latest: _Latest) -> Bools:
        """Where a change has plainly left, and only the fast average still remembers it."""
        assert self.averages
        plan, variance = moment.scene.plan, moment.pooled.variance
        is_noise = self.significance.is_noise
        quiet = is_noise(plan, latest.surprise, variance + self.averages.slow_variance)
        # Y − V′ is (1 − Λ) times this frame's step away from the fast average.
        kept = max(1 - moment.settings.fast_rate, 1e-3)
        spread = (variance + self.averages.fast_variance) * kept**2
        left = self.busy & quiet & ~is_noise(plan, latest.surprise - self.averages.lead, spread)
        return plan.grow(left) & quiet if left.any() else left

    def _learn(self, moment: Moment, where: Bools) -> None:
        assert self.averages and self.latest
        averages, latest, variance = self.averages, self.latest, moment.pooled.variance
        spread = variance + averages.slow_variance
        self.significance.learn(moment.scene.plan, latest.surprise, spread, where)
        rate = averages.running_rate(moment.settings.slow_rate, variance) * where
        averages.advance_slow(latest.surprise, variance, latest.fast_rate, rate)
        self.latest = None
