"""The public face of the detector: it checks what comes in, and keeps the pipeline."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import msgspec
from numpy.typing import ArrayLike

from . import snapshot
from .arrays import Ints
from .frames import Form, checked
from .pipeline import Pipeline
from .plan import Planner, plan_here
from .result import Event, Result, State
from .settings import Settings, settings_for

if TYPE_CHECKING:
    from .revisit import Revisit

# What was learned, or planned, depends on these.
_FOUNDATIONS = (
    "preset",
    "superpixel_size",
    "gamma",
    "fir_order",
    "false_alarm_rate",
    "noise_sigma",
)


@dataclass(slots=True)
class _Saved:
    settings: Settings
    frames: int
    form: Form | None


class Detector:
    """Finds what changes in the frames of one scene. Use it from one thread at a time.

    `settings` override those of the preset. `planner` is for the daemon, which plans in a child
    process.
    """

    def __init__(
        self, preset: str = "video", *, planner: Planner | None = None, **settings: Any
    ) -> None:
        self._planner = planner or plan_here
        self._frames = 0
        self._form: Form | None = None
        chosen = settings_for(preset, **settings)
        self._pipeline = _pipeline_for(chosen)(chosen)

    @property
    def settings(self) -> Settings:
        return self._pipeline.settings

    @property
    def frames(self) -> int:
        """How many it has taken."""
        return self._frames

    @property
    def state(self) -> State:
        return self._pipeline.state

    @property
    def labels(self) -> Ints | None:
        """(H, W): each pixel's superpixel; None before the first frame."""
        return self._pipeline.labels

    def update(self, frame: ArrayLike, valid: ArrayLike | None = None) -> Result:
        """Takes an (H, W, L) or (H, W) frame, which it neither keeps nor alters.

        Pixels that are false in the (H, W) mask `valid`, or not a number, neither fire nor teach.
        """
        pixels, flags, form = checked(frame, valid, self._form)
        if isinstance(self._pipeline, Pipeline):
            result = self._pipeline.update(pixels, flags, self._frames, self._planner)
        else:
            result = self._pipeline.update(pixels, flags, self._frames)
        self._form = form
        self._frames += 1
        return result

    def end_events(self, reason: str) -> tuple[Event, ...]:
        """Ends the open events, as before a stop. A change that stays begins a new one."""
        return self._pipeline.end_events(reason)

    def retune(self, preset: str = "video", **settings: Any) -> bool:
        """Takes on other settings, unless what was learned is of no use with them."""
        new = settings_for(preset, **settings)
        fixed = ("preset",) if new.preset == "revisit" else _FOUNDATIONS  # it plans nothing
        if any(getattr(new, key) != getattr(self.settings, key) for key in fixed):
            return False
        self._pipeline.settings = new
        return True

    def to_bytes(self) -> bytes:
        return snapshot.pack((_Saved(self.settings, self._frames, self._form), self._pipeline))

    @classmethod
    def from_bytes(cls, data: bytes, *, planner: Planner | None = None) -> Self:
        """A detector that carries on exactly as the saved one would. Raises `StateError`."""
        saved, _ = snapshot.unpack(data, tuple[_Saved, msgspec.Raw])
        detector = cls(planner=planner)
        kind = _pipeline_for(saved.settings)
        _, detector._pipeline = snapshot.unpack(data, tuple[msgspec.Raw, kind])  # type: ignore[valid-type]
        detector._frames, detector._form = saved.frames, saved.form
        return detector


def _pipeline_for(settings: Settings) -> "type[Pipeline] | type[Revisit]":
    if settings.preset != "revisit":
        return Pipeline
    from .revisit import Revisit  # it needs OpenCV, which the others do without

    return Revisit
