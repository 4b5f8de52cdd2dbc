"""The messages that every output takes. Their JSON Schema comes from these classes."""

from typing import Any, ClassVar, Literal

import msgspec


class Mask(msgspec.Struct):
    """COCO's compressed run-length encoding, as `pycocotools.mask.decode` reads it."""

    size: tuple[int, int]
    counts: str


class Alert(msgspec.Struct, kw_only=True, omit_defaults=True):
    """One step in the life of an event."""

    channel: ClassVar[str] = "alert"

    schema: int
    type: Literal["new", "update", "end"]
    event: str
    seq: int
    name: str
    scene: str | None
    frame: int
    onset_frame: int
    time: str
    bbox: tuple[int, int, int, int]
    area: int
    score: float
    spectrum: list[float]
    mask: Mask
    meta: Any
    reason: str | None = None
    last_frame: int | None = None
    zones: list[str] | None = None
    bands: list[str] | None = None
    wavelengths: list[float] | None = None
    geometry: dict[str, Any] | None = None
    area_m2: float | None = None


class Notice(msgspec.Struct, kw_only=True):
    """Something happened to the view as a whole."""

    channel: ClassVar[str] = "notice"

    schema: int
    type: str
    name: str
    scene: str | None
    frame: int
    time: str
    text: str


class Status(msgspec.Struct, kw_only=True):
    """Sent every second, also when no frame comes."""

    channel: ClassVar[str] = "status"

    schema: int
    name: str
    time: str
    state: Literal["learning", "watching", "paused", "no_signal", "view_lost"]
    frames: int
    skipped: int
    rejected: int
    dropped: int
    events: list[Alert]


Message = Alert | Notice | Status


def topic(message: Message) -> str:
    return f"cpd/{message.name}/{message.channel}"


def encode(message: Message) -> bytes:
    return msgspec.json.encode(message)
