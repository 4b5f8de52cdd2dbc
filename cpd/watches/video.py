"""`video`: a change must stand out from the light and the noise, and prove to be an object.

The slow average is the background itself, pixel by pixel; its superpixel means are V.
"""

from collections.abc import Sequence

import msgspec
import numpy as np

from ..arrays import Bools, Floats
from ..changes.blobs import Blob, paint
from ..changes.canvas import Canvas
from ..changes.objects import outline_objects
from ..changes.shadows import Shadows
from ..plan import Planner
from ..scene.drift import Drift, misfit
from ..scene.light import Light, fit_light
from ..scene.scene import Moment, Scene
from ..stats.contrast import ContrastTest
from ..stats.stains import StainTest
from ..stats.verdict import Verdict

_SMALLEST_SHARE = 1 / 4000  # of the frame, for an object
_SMALLEST = 20  # pixels
_SAMPLES = 12  # of the warm-up's last frames, to start the noise from


class VideoWatch(msgspec.Struct, tag="video"):
    drift: Drift
    busy: Bools  # the superpixels that held a change in the last frame
    samples: list[Floats]
    contrast: ContrastTest | None = None
    stains: StainTest | None = None
    fast: Floats | None = None  # V′, where Λ is under 1
    shadows: Shadows = msgspec.field(default_factory=Shadows)
    light: Light | None = None  # of the frame in hand
    spared: list[Blob] = []  # its changes, with their shadows

    @classmethod
    def of(cls, scene: Scene) -> "VideoWatch":
        return cls(Drift(misfit(scene)), np.zeros(len(scene.plan.sizes), bool), [])

    def warm_up(self, moment: Moment) -> None:
        scene = moment.scene
        self.samples = [*self.samples[1 - _SAMPLES :], moment.pooled.means]
        if scene.warmup:
            return
        plan, background = scene.plan, scene.background
        levels = [background.units.levels(means) for means in self.samples]
        lit = [(x, fit_light(plan, background, x, ~self.busy, moment.stages)) for x in levels]
        self.contrast = ContrastTest.from_samples([light for _, light in lit])
        if len(plan.fir) and len(background.levels) > 1:
            self.stains = StainTest.from_samples(plan, background, lit)
        self.samples = []

    def test(self, moment: Moment) -> Verdict:
        assert self.contrast
        plan, background, settings = moment.scene.plan, moment.scene.background, moment.settings
        seen = moment.pooled.seen
        self.spared = []
        levels = self._fast_average(moment)
        if moment.shot.present is None:  # a mean with a gap filled in may exceed every pixel
            background.note_brightest(moment.pooled.means)
        taken = self.busy if self.stains is None else self.busy | (self.stains.streak > 0)
        self.light = light = fit_light(plan, background, levels, seen > taken, moment.stages)
        fine = self.contrast.run(
            plan, background, light, seen, moment.keenness, settings.noise_sigma
        )
        if self.stains is None:
            return Verdict(fine)
        return self.stains.run(plan, background, levels, light, seen, self.busy, fine, settings)

    def outline(self, moment: Moment, verdict: Verdict) -> list[Blob]:
        assert self.light
        scene = moment.scene
        smallest = max(int(scene.plan.labels.size * _SMALLEST_SHARE), _SMALLEST)
        canvas = Canvas(moment, verdict, moment.settings.min_area or smallest)
        objects = list(outline_objects(canvas, self.light.for_pixels(), self.shadows))
        blobs, self.spared = [body for body, _ in objects], [whole for _, whole in objects]
        self.busy = scene.covered(self.spared)
        if verdict.faint is not None:
            background = scene.background
            change = (moment.levels - self.light.expect(background.levels)) * background.units.unit
            stains = list(canvas.superpixel_blobs(verdict.faint, change))
            blobs, self.spared = blobs + stains, self.spared + stains
        return blobs

    def learn(self, moment: Moment, verdict: Verdict, blobs: Sequence[Blob]) -> None:
        assert self.contrast and self.light
        if not blobs:
            self.busy = np.zeros_like(self.busy)
        taken = self.busy if verdict.faint is None else self.busy | verdict.faint
        self.contrast.learn(moment.pooled.seen > taken)
        moment.scene.learn(moment, self.spared, self.light)
        self.shadows.fade()

    def absorb(self, moment: Moment, blobs: Sequence[Blob]) -> None:
        settled = paint(blobs, moment.scene.plan.labels.shape)
        wholes = [whole for whole in self.spared if (settled[whole.window] & whole.patch).any()]
        moment.scene.adopt(moment.shot, wholes)
        self.fast = None

    def keep_up(self, moment: Moment, planner: Planner) -> None:
        self.light, self.spared = None, []
        before = self.drift.follow(moment, planner) if moment.stages.rebuild else None
        if before is not None:
            assert self.contrast
            self.busy, self.fast = self.busy[before], None
            self.contrast.renumber(before)
            if self.stains:
                self.stains.renumber(before)

    def _fast_average(self, moment: Moment) -> Floats:
        rate, means = moment.settings.fast_rate, moment.pooled.means
        if rate == 1:
            self.fast = None
            return moment.levels
        self.fast = means if self.fast is None else self.fast + rate * (means - self.fast)
        return moment.scene.background.units.levels(self.fast)
