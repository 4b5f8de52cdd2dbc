"""PNG, JPEG, BMP and JPEG 2000, told apart by their first bytes."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cpd.arrays import Bools, Pixels

from ..errors import BadFrame
from ..frame import Frame
from ..raw.pixels import as_bands, check_size, has_data, valid_in_both
from .options import FileOptions

_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_SCAN_MARKER = 0xDA
_PNG_CHANNELS = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}


def read(path: Path, options: FileOptions) -> Iterator[Frame]:
    if path.stat().st_size > (options.max_mib + 1) * 2**20:
        raise BadFrame(f"the file is over the limit of {options.max_mib:g} MiB (max_mib)")
    data = path.read_bytes()
    pixels, opaque = split_alpha(decode_picture(data, check_picture(data, options.max_mib)))
    yield Frame(pixels, valid_in_both(opaque, has_data(pixels, options.nodata)))


def check_picture(data: bytes, max_mib: float) -> str:
    """The name of the picture's codec, if it is whole and the size it claims is allowed."""
    try:
        if data.startswith(b"\xff\xd8"):
            codec, (height, width, channels, bits) = "jpeg8", _jpeg_header(data)
        elif data.startswith(b"\x89PNG"):
            width, height, bits, colours = struct.unpack_from(">IIBB", data, 16)
            codec, channels = "png", _PNG_CHANNELS.get(colours, 4)
        elif data.startswith(b"BM"):
            width, height = map(abs, struct.unpack_from("<ii", data, 18))
            codec, channels, bits = "bmp", 3, 8
        elif data.startswith(b"jP  ", 4):
            height, width, channels, bits = struct.unpack_from(
                ">IIHB", data, data.find(b"ihdr") + 4
            )
            codec, bits = "jpeg2k", (bits & 0x7F) + 1
        else:
            raise BadFrame("not a JPEG, PNG, BMP or JPEG 2000 picture")
    except struct.error:
        raise BadFrame("the picture is truncated") from None
    check_size((height, width, channels), np.dtype("u1" if bits <= 8 else "u2"), max_mib)
    return codec


def _jpeg_header(data: bytes) -> tuple[int, int, int, int]:
    place, header = 2, None
    while True:
        start, marker, length = struct.unpack_from(">BBH", data, place)
        if start != 0xFF or marker in (0, 0xFF):  # filling between segments
            if (place := data.find(b"\xff", place + 1)) < 0:
                break
            continue
        if marker in _JPEG_FRAME_MARKERS and not header:
            bits, height, width, channels = struct.unpack_from(">BHHB", data, place + 4)
            header = height, width, channels, bits
        if marker == _JPEG_SCAN_MARKER:
            # libjpeg would fill what is missing with grey, and that would be a change.
            if header and data.rfind(b"\xff\xd9", place) > 0:
                return header
            break
        place += 2 + length
    raise BadFrame("the JPEG is truncated")


def decode_picture(data: bytes, codec: str) -> Pixels:
    """Colours come in RGB order."""
    import imagecodecs

    try:
        return as_bands(getattr(imagecodecs, f"{codec}_decode")(data))
    except (RuntimeError, ValueError, IndexError) as error:
        raise BadFrame(f"the picture is truncated or damaged ({error})") from None


def split_alpha(pixels: Pixels) -> tuple[Pixels, Bools | None]:
    """An alpha channel that is all or nothing is a mask. Any other holds a band, such as NIR."""
    if pixels.shape[2] in (2, 4) and pixels.dtype.kind == "u":
        alpha = pixels[..., -1]
        opaque = alpha == np.iinfo(alpha.dtype).max
        if np.count_nonzero(opaque) == np.count_nonzero(alpha) > 0:
            return pixels[..., :-1], opaque
    return pixels, None
