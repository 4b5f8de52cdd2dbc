"""The public face of the detector: it checks what comes in, and keeps the pipeline."""

from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from . import snapshot
from .errors import FrameError, FrameShapeError
from .pipeline import Pipeline
from .plan import Plan, Planner, plan_here, request_plan
from .settings import Settings, settings_for


@dataclass(slots=True)
class _Saved:
    settings: Settings
    frames: int
    form: tuple[int, int, int, str] | None
    next_id: int
    pipeline: Pipeline | None
    revisit: bytes | None


class Detector:
    def __init__(self, preset: str = "video", *, planner: Planner | None = None, **settings: Any):
        self.settings = settings_for(preset, **settings)
        self._planner = planner or plan_here
        self.frames = 0
        self._form = None
        self._next_id = 0
        self._pipeline = None
        if self.settings.preset == "revisit":
            from .revisit import Revisit

            self._pipeline = Revisit(self.settings)

    @property
    def state(self):
        return self._pipeline.state if self._pipeline else "learning"

    @property
    def labels(self):
        return self._pipeline.labels

    def update(self, frame, valid=None):
        frame = np.asarray(frame)
        if frame.ndim == 2:
            frame = frame[..., None]
        if frame.ndim != 3 or frame.dtype.str[1:] not in ("u1", "u2", "i2", "f4", "f8") or not frame.size:
            raise FrameError(f"unsupported frame {frame.shape} {frame.dtype}")
        frame = np.require(frame, frame.dtype.newbyteorder("="), "A")
        if valid is not None:
            valid = np.asarray(valid) != 0
        if frame.dtype.kind == "f" and not (finite := np.isfinite(frame)).all():
            valid = finite.all(axis=2) & (True if valid is None else valid)
        form = (*frame.shape, frame.dtype.name)
        if self.settings.preset != "revisit" and self._form not in (None, form):
            raise FrameShapeError(f"the frame is {form}, but {self._form} was learned")
        self._form = form
        if self._pipeline is None:
            plan = snapshot.unpack(self._planner(request_plan(frame, valid, self.settings)).result(), Plan)
            self._pipeline = Pipeline.start(self.settings, plan, frame, valid, self._next_id)
        result = self._pipeline.update(frame, valid, self.frames)
        if result.notice == "relearning":
            self._next_id, self._pipeline = self._pipeline.tracker.next_id, None
        self.frames += 1
        return result

    def end_events(self, reason):
        return self._pipeline.end_events(reason) if self._pipeline else ()

    def retune(self, preset="video", **settings):
        new = settings_for(preset, **settings)
        fixed = ("preset", "superpixel_size", "gamma", "fir_order", "false_alarm_rate", "noise_sigma")
        if any(getattr(new, k) != getattr(self.settings, k) for k in fixed):
            return False
        self.settings = new
        if self._pipeline:
            self._pipeline.settings = new
        return True

    def to_bytes(self):
        revisit = self.settings.preset == "revisit"
        return snapshot.pack(_Saved(self.settings, self.frames, self._form, self._next_id, None if revisit else self._pipeline, snapshot.pack(self._pipeline) if revisit else None))

    @classmethod
    def from_bytes(cls, data, *, planner=None):
        saved = snapshot.unpack(data, _Saved)
        self = cls(planner=planner, **msgspec.structs.asdict(saved.settings))
        self.frames, self._form, self._next_id = saved.frames, saved.form, saved.next_id
        self._pipeline = snapshot.unpack(saved.revisit, type(self._pipeline)) if saved.revisit else saved.pipeline
        return self
