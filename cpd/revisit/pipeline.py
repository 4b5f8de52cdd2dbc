"""The way of a pass: register, compare, decide, confirm, tell, learn."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from ..result import Event, Notice, Result, State
from ..settings import Settings
from .compare import Comparison, compare
from .decide import decide, strictness
from .ground import Ground
from .register import register
from .relief import band_weights, relief_of
from .sightings import Suspects, events_in, tidied, widened
from .view import View, to_pass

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
        valid = np.ones(size, bool) if valid is None else valid.copy()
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
        return self._judge(self.ground, pair, view.valid, valid, homography, index)

    def end_events(self, reason: str) -> tuple[Event, ...]:
        ended, self.open_events = self.open_events, []
        return tuple(replace(event, type="end", reason=reason) for event in ended)

    def _start(self, view: View, frame: Pixels, notice: Notice | None) -> Result:
        self.ground, self.suspects, self.strays = Ground.first_seen(view, frame.dtype), None, 0
        return Result(self.ground.size, events=self.end_events("view_lost"), notice=notice)

    def _judge(
        self,
        ground: Ground,
        pair: Comparison,
        seen: Bools,
        valid: Bools,
        homography: Floats,
        index: int,
    ) -> Result:
        min_area = self.settings.min_area or max(4, valid.size // 50_000)
        verdict = decide(pair, self.settings)
        found = tidied(verdict.mask, pair.valid, min_area)
        confirmed, onsets = found, np.full(found.shape, index, np.int32)
        if self.settings.confirm_frames > 1:
            self.suspects = self.suspects or Suspects.none(ground.size)
            confirmed, onsets = self.suspects.confirm(
                found, pair.valid, index, self.settings.confirm_frames, min_area
            )
        mask = to_pass(confirmed.astype(np.uint8), homography).astype(bool) & valid
        margin = to_pass(verdict.margin, homography)
        ended = self.end_events("absorbed")
        if mask.any():
            change = [to_pass(band, homography)[mask] for band in pair.residual]
            self.open_events = events_in(
                mask,
                margin[mask],
                np.array(change) * pair.units[1].spread[:, None],
                to_pass(onsets.astype(np.float32), homography)[mask],
                index,
                self.next_id,
            )
            self.next_id += len(self.open_events)

        fresh = seen & (widened(confirmed) | ~pair.valid)
        steady = pair.valid & ~widened(found)
        ground.learn_unrest(verdict.energy, pair.valid)
        ground.learn(pair, steady, fresh, self.settings.slow_rate)
        return Result(
            ground.size,
            changed=bool(found.any()),
            events=(*ended, *self.open_events),
            mask=lambda: mask,
            statistic=lambda: margin,
            threshold=lambda: np.ones(mask.shape, np.float32),
        )


def _lay_over(reference: View, view: View) -> Floats | None:
    """Registers `view`, and returns the homography from the reference to the pass."""
    weights = band_weights(reference.bands, reference.valid)
    homography = register(*(relief_of(v.bands, v.valid, weights) for v in (reference, view)))
    if homography is None:
        return None
    view.register(homography)
    return homography if np.count_nonzero(view.valid & reference.valid) >= _LEAST_PIXELS else None
