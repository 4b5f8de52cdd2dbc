"""The way of a pass: register, compare, decide, confirm, tell, learn."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from ..result import Event, Notice, Result, State
from ..settings import Settings
from .compare import Comparison, compare
from .decide import decide, strictness
from .grid import widened
from .ground import Ground
from .register import register
from .relief import band_weights, relief_of
from .sightings import Suspects, events_in, tidied
from .view import Overlay, View, usable

_CONTRAST_FLOOR = 0.02  # of the scene's spread: the least that counts as noise
_ROUNDING = 0.3  # the noise of whole numbers
_LEAST_PIXELS = 64  # that both dates must have seen
_PATIENCE = 12  # unregistered passes running, after which the reference is given up


@dataclass(slots=True)
class Revisit:
    settings: Settings
    ground: Ground | None = None
    suspects: Suspects | None = None
    open_events: list[Event] = field(default_factory=list)
    next_id: int = 0
    strays: int = 0  # unregistered passes running

    @property
    def state(self) -> State:
        return "learning" if self.ground is None else "watching"

    @property
    def labels(self) -> Ints | None:
        """Every pixel is a vertex of the graph."""
        if self.ground is None:
            return None
        height, width = self.ground.size
        return np.arange(height * width, dtype=np.int32).reshape(height, width)

    def update(self, frame: Pixels, valid: Bools | None, index: int) -> Result:
        size = frame.shape[0], frame.shape[1]
        valid = usable(frame, valid)
        if np.count_nonzero(valid) < _LEAST_PIXELS:
            return Result(size)
        view = View.of(frame, valid)
        if self.ground is None:
            return self._start(view, frame, None)
        reference = self.ground.view()
        homography = _lay_over(reference, view)
        if homography is None:
            self.strays += 1
            if self.strays >= _PATIENCE:
                return self._start(View.of(frame, valid), frame, "relearning")
            return Result(size, notice="unregistered")
        self.strays = 0
        noise = max(self.settings.noise_sigma or 0, _ROUNDING * (frame.dtype.kind != "f"))
        contrast = _CONTRAST_FLOOR / (self.settings.sensitivity * strictness(self.settings))
        pair = compare(reference, view, self.ground.variance(), contrast, noise)
        return self._judge(self.ground, pair, view.valid, Overlay(homography, valid), index)

    def end_events(self, reason: str) -> tuple[Event, ...]:
        ended, self.open_events = self.open_events, []
        return tuple(replace(event, type="end", reason=reason) for event in ended)

    def _start(self, view: View, frame: Pixels, notice: Notice | None) -> Result:
        self.ground, self.suspects, self.strays = Ground.first_seen(view, frame.dtype), None, 0
        return Result(self.ground.size, events=self.end_events("view_lost"), notice=notice)

    def _judge(
        self, ground: Ground, pair: Comparison, seen: Bools, overlay: Overlay, index: int
    ) -> Result:
        settings = self.settings
        speck = max(4, seen.size // 50_000)
        min_area = settings.min_area or speck
        verdict = decide(pair, settings, ground.usual_level(pair.valid), min(speck, min_area))
        found = tidied(verdict.mask, pair.valid, min_area)
        confirmed, onsets = self._confirm(found, pair.valid, index, min_area)

        ended = self.end_events("absorbed")
        mask, margin = overlay.mask(confirmed), overlay.plane(verdict.margin)
        if mask.any():
            changes = np.array([overlay.plane(band)[mask] for band in pair.residual])
            changes *= pair.units[1].spread[:, None]
            values = margin[mask], changes, overlay.plane(onsets)[mask]
            self.open_events = events_in(mask, *values, index, self.next_id)
            self.next_id += len(self.open_events)

        ground.learn_noise(verdict.level, verdict.energy, pair.valid)
        steady, fresh = pair.valid & ~widened(found), seen & (widened(confirmed) | ~pair.valid)
        ground.learn(pair, steady, fresh, settings.slow_rate)
        return Result(
            ground.size,
            changed=bool(found.any()),
            events=(*ended, *self.open_events),
            mask=lambda: mask,
            statistic=lambda: margin,
            threshold=lambda: np.ones_like(margin),
        )

    def _confirm(
        self, found: Bools, tested: Bools, index: int, min_area: int
    ) -> tuple[Bools, Floats]:
        """The changes to tell now, and the frame in which each pixel first showed."""
        needed = self.settings.confirm_frames
        if needed == 1:
            self.suspects = None
            return found, np.full(found.shape, float(index))
        self.suspects = self.suspects or Suspects.none(found.shape)
        confirmed, onsets = self.suspects.confirm(found, tested, index, needed, min_area)
        return confirmed, onsets.astype(float)


def _lay_over(reference: View, view: View) -> Floats | None:
    """Registers `view`, and returns the homography from the reference to the pass."""
    for weights in band_weights(reference.bands, reference.valid):
        homography = register(*(relief_of(v.bands, v.valid, weights) for v in (reference, view)))
        if homography is not None:
            view.register(homography)
            shared = np.count_nonzero(view.valid & reference.valid)
            return homography if shared >= _LEAST_PIXELS else None
    return None
