"""GenICam pixel formats, by their names in the Pixel Format Naming Convention."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cpd.arrays import Pixels

from ..errors import BadFrame

_NAME = re.compile(r"(mono|bayer(rg|gr|gb|bg)|rgba?|bgra?)(8|10|12|14|16)(p|packed)?")


class PixelFormat(NamedTuple):
    colours: str  # of one pixel, in the order stored: "m", "rgb", "bgra"
    bayer: str | None  # the colours of the first two pixels
    bits: int
    packing: str | None  # "p": one stream, low bits first; "packed": GigE Vision's older form

    @property
    def stored_bits(self) -> int:
        """What one pixel takes up in a buffer."""
        if self.packing:
            return self.bits if self.packing == "p" else 12
        return len(self.colours) * (8 if self.bits == 8 else 16)


@lru_cache(maxsize=16)
def parse_format(name: str) -> PixelFormat:
    if found := _NAME.fullmatch(name.lower()):
        kind, bayer, bits, packing = found.groups()
        if kind[0] in "rb" and not bayer:
            if packing != "p":  # "RGB8Packed" is the old name of RGB8
                return PixelFormat(kind, None, int(bits), None)
        elif not packing or bits in ("10", "12"):
            return PixelFormat("m", bayer, int(bits), packing)
    raise ValueError(
        f"pixel format {name!r} is not supported; these are: Mono8 to Mono16, Mono10p, Mono12p, "
        "Mono10Packed, Mono12Packed, the same with Bayer, and RGB or BGR"
    )


def unpack(data: Pixels, form: PixelFormat, height: int, width: int, padding: int = 0) -> Pixels:
    """The (H, W, L) pixels in the bytes `data`, whose rows end in `padding` spare bytes."""
    row = -(-width * form.stored_bits // 8)
    needed = (row + padding) * height if padding else -(-height * width * form.stored_bits // 8)
    if data.size < needed or not needed:
        raise BadFrame(f"a buffer of {data.size} bytes can't hold {width} × {height} pixels")
    rows = data[:needed].reshape(height, -1)[:, :row] if padding else data[None, :needed]
    if form.packing:
        values = _unpack_bits(rows, form)[:, : height * width // len(rows)]
    else:
        values = rows if form.bits == 8 else rows.view("<u2")
    pixels = values.reshape(height, width, len(form.colours))
    return pixels[..., 2::-1] if form.colours.startswith("bgr") else pixels[..., :3]


def _unpack_bits(rows: Pixels, form: PixelFormat) -> Pixels:
    count, size = (4, 5) if form.stored_bits == 10 else (2, 3)  # pixels and bytes in a group
    if spare := -rows.shape[1] % size:
        rows = np.pad(rows, ((0, 0), (0, spare)))
    groups = rows.reshape(len(rows), -1, size)
    values = np.empty((*groups.shape[:2], count), np.uint16)
    for place in range(count):
        if form.packing == "p":
            byte, shift = divmod(place * form.bits, 8)
            word = groups[..., byte : byte + 2].view("<u2")[..., 0]
            values[..., place] = (word >> shift) & ((1 << form.bits) - 1)
        else:  # each pixel has a byte for its high bits, and half the middle byte for the rest
            low = form.bits - 8
            high = groups[..., 2 * place].astype(np.uint16) << low
            values[..., place] = high | ((groups[..., 1] >> 4 * place) & ((1 << low) - 1))
    return values.reshape(len(rows), -1)


def split_mosaic(pixels: Pixels, side: int, offset: tuple[int, int] = (0, 0)) -> Pixels:
    """One pixel for each whole cell of the mosaic, with the cell's rows in turn as its bands."""
    x, y = offset
    height, width = (pixels.shape[0] - y) // side, (pixels.shape[1] - x) // side
    if pixels.shape[2] != 1 or min(height, width) < 1:
        raise BadFrame(f"a frame of shape {pixels.shape} is not a {side} × {side} mosaic")
    cells = pixels[y : y + height * side, x : x + width * side].reshape(height, side, width, side)
    return cells.transpose(1, 3, 0, 2).reshape(-1, height, width).transpose(1, 2, 0)


def split_bayer(pixels: Pixels, pattern: str) -> Pixels:
    """Red, mean green and blue at half size. Interpolating would add work and no evidence."""
    cells = split_mosaic(pixels, 2)
    red = ("rg", "gr", "gb", "bg").index(pattern)
    green = cells[..., red ^ 1].astype(np.float32)
    green += cells[..., red ^ 2]
    green /= 2
    planes = [cells[..., red], green.astype(cells.dtype), cells[..., 3 - red]]
    return np.stack(planes).transpose(1, 2, 0)
