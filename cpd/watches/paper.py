"""`paper`: Algorithm 1. It never freezes, so a change that stays fades as V catches up."""

from collections.abc import Sequence

import msgspec

from ..changes.blobs import Blob
from ..changes.canvas import Canvas
from ..plan import Planner
from ..scene.scene import Moment
from ..settings import Settings
from ..stats.averages import Averages
from ..stats.cliques import CliqueTest
from ..stats.verdict import Verdict


class PaperWatch(msgspec.Struct, tag="paper"):
    cliques: CliqueTest
    averages: Averages | None = None

    @classmethod
    def of(cls, settings: Settings) -> "PaperWatch":
        return cls(CliqueTest((settings.noise_sigma or 0) ** 2))

    def warm_up(self, moment: Moment) -> None:
        self._advance(moment)

    def test(self, moment: Moment) -> Verdict:
        averages = self._advance(moment)
        return self.cliques.run(moment.scene.plan, averages.lead, averages.eta, moment.pooled.seen)

    def outline(self, moment: Moment, verdict: Verdict) -> list[Blob]:
        assert self.averages
        canvas = Canvas(moment, verdict, moment.settings.min_area or 1)
        return list(canvas.superpixel_blobs(verdict.fired, self.averages.lead))

    def learn(self, moment: Moment, verdict: Verdict, blobs: Sequence[Blob]) -> None:
        """The averages have taken the frame already."""

    def absorb(self, moment: Moment, blobs: Sequence[Blob]) -> None:
        assert self.averages
        self.averages.restart(moment.scene.covered(blobs), moment.pooled.means)

    def keep_up(self, moment: Moment, planner: Planner) -> None:
        """The paper keeps the superpixels of the first frame."""

    def _advance(self, moment: Moment) -> Averages:
        settings, pooled = moment.settings, moment.pooled
        if settings.noise_sigma is None:
            self.cliques.estimate_noise(moment.shot.frame, moment.shot.valid)
        if self.averages is None:
            self.averages = Averages.starting_at(pooled.means)
        else:
            surprise = self.averages.advance_fast(pooled, settings)
            self.averages.advance_slow(pooled, surprise, pooled.seen, settings, eager=False)
        return self.averages
