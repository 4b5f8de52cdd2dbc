"""The `raw` section of a source."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from .formats import parse_format

_Offset = Annotated[int, Meta(ge=0)]


class RawOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How a sensor's frames become bands. By default they are taken as they come."""

    pixel_format: Annotated[
        str | None,
        Meta(
            description="The GenICam format of frames that do not state one, such as `Mono12p` "
            "or `BayerRG8`. Packed frames come as uint8, one row of bytes for each row."
        ),
    ] = None
    mosaic: Annotated[
        int, Meta(ge=1, le=32, description="The side of a snapshot mosaic: 4 gives 16 bands.")
    ] = 1
    mosaic_offset: Annotated[
        tuple[_Offset, _Offset], Meta(description="The x and y of the first whole mosaic cell.")
    ] = (0, 0)
    cycle: Annotated[
        int, Meta(ge=1, le=1024, description="This many successive frames are the bands of one.")
    ] = 1
    pushbroom: Annotated[
        Literal["rows", "columns"] | None,
        Meta(description="A frame is one line of the scene; its rows or columns are the bands."),
    ] = None
    dark: Annotated[Path | None, Meta(description="An image taken with the lens capped.")] = None
    flat: Annotated[Path | None, Meta(description="An image of an even, white target.")] = None
    align: Annotated[
        bool, Meta(description="Align the bands of separate lenses, as fitted on the first frame.")
    ] = False

    def __post_init__(self) -> None:
        if self.pixel_format is not None:
            parse_format(self.pixel_format)
        if self.mosaic == 1 and self.mosaic_offset != (0, 0):
            raise ValueError("mosaic_offset needs mosaic")
        if self.pushbroom and (self.mosaic > 1 or self.align):
            raise ValueError("pushbroom goes with neither mosaic nor align")
