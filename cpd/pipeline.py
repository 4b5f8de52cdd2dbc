"""Draft."""
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Bools, Floats, Pixels
from .changes.blobs import Blob, paint
from .changes.events import EventTracker
from .changes.objects import outline_objects
from .changes.outline import Canvas, outline_significant
from .errors import FrameError
from .plan import Plan
from .result import Result
from .scene.background import Background
from .scene.grain import Grain
from .scene.light import fit_tone, local_gain
from .scene.memory import Upkeep, adopt
from .scene.motion import Landmarks
from .scene.pooling import pool
from .scene.shot import Shot
from .scene.view import View
from .scene.warmup import Warmup
from .settings import Settings
from .stages import STAGES
from .stats.averages import Averages
from .stats.cliques import CliqueTest
from .stats.contrast import ContrastTest, split_change
from .stats.significance import SignificanceTest

Q = dict(area=2500)

@dataclass(slots=True)
class Pipeline:
    settings: Settings
    plan: Plan
    background: Background
    upkeep: Upkeep
    tracker: EventTracker
    view: View
    busy: Bools
    warmup: Warmup | None
    averages: Averages | None = None
    test: CliqueTest | SignificanceTest | ContrastTest | None = None
    grain: Grain | None = None
    landmarks: Landmarks | None = None
    offset: tuple[int, int] = (0, 0)

    @classmethod
    def start(cls, settings, plan, frame, valid, first_id):
        stages = STAGES[settings.preset]
        background = Background.of(Shot(frame, valid), plan)
        tracker = EventTracker(plan.labels.shape, plan.superpixel_size // 2, settings.confirm_frames, settings.absorb_after, next_id=first_id)
        self = cls(settings, plan, background, Upkeep.of(background, not stages.floors), tracker, View(), np.zeros(len(plan.sizes), bool),
                   Warmup(settings.warmup_frames, 5 if stages.floors else 3 if stages.pixels else 0))
        if stages.cliques:
            self.test = CliqueTest((settings.noise_sigma or 0) ** 2, settings.noise_sigma is None)
        elif not stages.floors:
            self.test = SignificanceTest.blank(plan, settings, background.unit[:, 0], float(frame.dtype.kind != "f"))
        if stages.motion:
            self.landmarks = Landmarks.of(background.pixels, int(background.means.std(axis=1).argmax()))
        return self

    @property
    def state(self):
        return "learning" if self.warmup else "view_lost" if self.view.lost else "watching"

    @property
    def labels(self):
        return self.plan.labels.astype(np.int32)

    def end_events(self, reason):
        return self.tracker.end_all(reason)

    def update(self, frame, valid, index):
        S, plan, bg = self.settings, self.plan, self.background
        stages = STAGES[S.preset]
        size = plan.labels.shape
        offset = self.offset
        if self.landmarks:
            offset, _ = self.landmarks.follow(frame, offset)
        shot = Shot(frame, valid, offset)
        new = bg.discover(shot, plan)
        pooled = pool(shot, plan, bg)
        means, seen, variance = pooled.means, pooled.seen, pooled.variance
        if isinstance(self.test, CliqueTest) and self.test.learned:
            self.test.estimate_noise(frame, valid)
        first = self.averages is None
        if first:
            self.averages = Averages.starting_at(means)
        av = self.averages
        if new is not None:
            av.restart(new, means)
            seen = seen & ~new
        unit = bg.unit
        expected = av.slow
        gain = np.ones(len(seen))
        trusted = seen & ~self.busy
        if stages.tone:
            pick = np.flatnonzero(trusted); pick = pick[:: 1 + len(pick) // 400]
            tone = fit_tone(av.slow[:, pick], means[:, pick], unit, bg.clipped)
            expected = np.minimum(tone(av.slow), np.maximum(bg.clipped / 0.975, means))
        if stages.local_light:
            gain = local_gain(plan, expected / unit, means / unit, trusted)
            expected = expected * gain
        surprise = means - expected
        if stages.tone:
            surprise *= np.where(surprise < 0, means, av.slow) < bg.clipped
        fast = S.fast_rate * seen
        slow = (S.slow_rate if stages.cliques else av.running_rate(S.slow_rate, variance)) * seen
        if self.warmup:
            if not first:
                av.advance_fast(surprise, variance, fast)
                if isinstance(self.test, SignificanceTest):
                    self.test.learn(plan, surprise, variance + av.slow_variance, seen)
                av.advance_slow(surprise, variance, fast, slow)
            self.offset = offset
            self.warmup.gather(shot, means, bg)
            if self.warmup.done:
                if stages.pixels:
                    self.grain = self.warmup.finish(bg, plan, stages.tone)
                if stages.floors:
                    av.slow = np.median(self.warmup.means, axis=0) if 0 else bg.means.copy()
                    unit = bg.unit
                    splits = []
                    for m in self.warmup.means:
                        e = fit_tone(av.slow, m, unit, bg.clipped)(av.slow)
                        splits.append(split_change((m - e) / unit, e / unit))
                    self.test = ContrastTest.from_samples(plan, splits, S.sensitivity)
                if stages.motion:
                    self.landmarks = Landmarks.of(bg.pixels, int(bg.means.std(axis=1).argmax()))
                self.warmup = None
            return Result(size)

        av.advance_fast(surprise, variance, fast)
        difference, eta = av.difference(surprise, variance, fast, slow)
        if isinstance(self.test, ContrastTest):
            split = split_change(av.lead * seen / unit, expected / unit)
            verdict = self.test.run(plan, split, gain - 1, self.busy)
        else:
            verdict = self.test.run(plan, difference, eta, seen)
            if isinstance(self.test, SignificanceTest) and verdict.changed and self.busy.any():
                left = self.busy & self.test.is_noise(plan, surprise, variance + av.slow_variance) & ~self.test.is_noise(plan, surprise - av.lead, variance * (1 - S.fast_rate) ** 2)
                if left.any():
                    av.forget_recent(plan.grow(left) & self.test.is_noise(plan, surprise, variance + av.slow_variance))
                    difference, eta = av.difference(surprise, variance, fast, slow)
                    verdict = self.test.run(plan, difference, eta, seen)
        notice = None
        if stages.view:
            sight = self.view.judge(plan, (av.slow / unit).mean(0), (means / unit).mean(0), verdict.fine, seen)
            if sight == "restored":
                notice = "view_restored"
            elif sight == "lost":
                return Result(size, notice="view_lost", events=self.end_events("view_lost"))
            elif sight == "given_up":
                return Result(size, notice="relearning")
            elif sight != "clear":
                return Result(size)
        self.offset = offset
        due = self.upkeep.due()
        light = None
        if due or verdict.changed:
            light = bg.fit_light(shot, plan, means if stages.local_light else None, trusted) if stages.tone else bg.steady_light()
        blobs = []
        if verdict.changed:
            min_area = S.min_area or (max(plan.labels.size // Q["area"], 8) if stages.floors else 1)
            canvas = Canvas(plan, shot, bg, verdict, min_area)
            if stages.floors:
                blobs = outline_objects(canvas, self.grain, light, S.sensitivity, stages)
                if verdict.faint.any():
                    blobs += [replace(b, clear=False) for b in canvas.superpixel_blobs(verdict.faint, av.lead)]
            elif stages.pixels:
                blobs = outline_significant(canvas, self.grain, av.lead)
            else:
                blobs = list(canvas.superpixel_blobs(verdict.fine, difference))
        step = self.tracker.update([replace(b, x=b.x + offset[1], y=b.y + offset[0]) for b in blobs], index)
        busy = np.zeros(len(seen), bool)
        if not stages.cliques:
            for b in blobs:
                busy[plan.labels[b.window][b.patch]] = True
            if not stages.floors:
                busy |= verdict.fine | verdict.faint
        self.busy = busy
        learn = seen & ~busy
        if isinstance(self.test, ContrastTest):
            self.test.learn(plan, split, learn)
        elif isinstance(self.test, SignificanceTest):
            self.test.learn(plan, surprise, variance + av.slow_variance, learn)
        if stages.tone:
            av.slow += S.slow_rate * (expected - av.slow)
        av.advance_slow(surprise, variance, fast, slow * learn)
        if due:
            self.upkeep.learn(bg, self.grain, plan, shot, light, blobs, S.slow_rate)
            if stages.motion and self.upkeep.lessons % 8 == 0:
                self.landmarks = Landmarks.of(bg.pixels, int(bg.means.std(axis=1).argmax()))
        if step.settled and not stages.cliques:
            taken = np.zeros(len(seen), bool)
            for b in step.settled:
                b = replace(b, x=b.x - offset[1], y=b.y - offset[0])
                adopt(bg, plan, shot, b)
                taken[plan.labels[b.window][b.patch]] = True
            bg.measure(plan)
            av.restart(plan.grow(taken) & seen, means)
        def spread(v):
            return np.roll(v[plan.labels], offset, (0, 1))
        return Result(size, changed=verdict.changed, events=step.events, notice=notice,
                      mask=lambda: paint(step.shown, size), statistic=lambda: spread(verdict.statistic), threshold=lambda: spread(verdict.threshold))
