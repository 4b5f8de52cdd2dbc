"""`inline`: whatever is more than noise is a change, and the false-alarm rate holds."""

from collections.abc import Sequence

import msgspec

from ..arrays import Bools, Floats
from ..changes.blobs import Blob
from ..changes.canvas import Canvas
from ..changes.defects import outline_defects
from ..plan import Planner
from ..scene.scene import Moment, Scene
from ..settings import Settings
from ..stats.averages import Averages
from ..stats.significance import SignificanceTest
from ..stats.verdict import Verdict


class InlineWatch(msgspec.Struct, tag="inline"):
    significance: SignificanceTest
    averages: Averages | None = None
    busy: Bools | None = None  # the superpixels that fired in the last frame
    surprise: Floats | None = None  # Y − V of the frame in hand

    @classmethod
    def of(cls, settings: Settings, scene: Scene, whole_numbers: bool) -> "InlineWatch":
        unit = scene.background.units.unit[:, 0]
        return cls(SignificanceTest.blank(scene.plan, settings, unit, float(whole_numbers)))

    def warm_up(self, moment: Moment) -> None:
        if self.averages is None:
            self.averages = Averages.starting_at(moment.pooled.means)
        else:
            self.surprise = self.averages.advance_fast(moment.pooled, moment.settings)
            self._learn(moment, moment.pooled.seen)

    def test(self, moment: Moment) -> Verdict:
        assert self.averages
        plan, averages, seen = moment.scene.plan, self.averages, moment.pooled.seen
        self.surprise = averages.advance_fast(moment.pooled, moment.settings)
        verdict = self.significance.run(plan, averages.lead, averages.eta, seen)
        if verdict.changed and self.busy is not None and (trail := self._trail(moment)).any():
            averages.forget_recent(trail)
            verdict = self.significance.run(plan, averages.lead, averages.eta, seen & ~trail)
        return verdict

    def outline(self, moment: Moment, verdict: Verdict) -> list[Blob]:
        assert self.averages and self.surprise is not None
        canvas = Canvas(moment, verdict, moment.settings.min_area or 1)
        return outline_defects(canvas, self.averages.lead, self.surprise)

    def learn(self, moment: Moment, verdict: Verdict, blobs: Sequence[Blob]) -> None:
        scene, seen = moment.scene, moment.pooled.seen
        self.busy = verdict.fired | scene.covered(blobs) if verdict.changed else None
        self._learn(moment, seen if self.busy is None else seen & ~scene.plan.grow(self.busy))
        scene.learn(moment, blobs)

    def absorb(self, moment: Moment, blobs: Sequence[Blob]) -> None:
        assert self.averages
        taken = moment.scene.plan.grow(moment.scene.adopt(moment.shot, blobs))
        self.averages.restart(taken & moment.pooled.seen, moment.pooled.means)

    def keep_up(self, moment: Moment, planner: Planner) -> None:
        """The noise was learned for these superpixels, so they stay."""

    def _trail(self, moment: Moment) -> Bools:
        """Where a change has plainly left, and only the fast average still remembers it."""
        assert self.averages and self.surprise is not None and self.busy is not None
        averages, pooled, is_noise = self.averages, moment.pooled, self.significance.is_noise
        quiet = is_noise(self.surprise, averages.spread(pooled), pooled.seen)
        # Y − V′ is (1 − Λ) times this frame's step away from the fast average.
        kept = max(1 - moment.settings.fast_rate, 1e-3)
        spread = averages.spread(pooled, of_fast=True) * kept**2
        left = self.busy & quiet & ~is_noise(self.surprise - averages.lead, spread, pooled.seen)
        return moment.scene.plan.grow(left) & quiet

    def _learn(self, moment: Moment, where: Bools) -> None:
        assert self.averages and self.surprise is not None
        averages, pooled = self.averages, moment.pooled
        if self.significance.wants_lesson():
            self.significance.learn(
                moment.scene.plan, self.surprise, averages.spread(pooled), where
            )
        averages.advance_slow(pooled, self.surprise, where, moment.settings, eager=True)
        self.surprise = None
