"""Bands that come as successive frames: a filter wheel, or lamps lit in turn."""

from dataclasses import dataclass, replace

import numpy as np

from cpd.arrays import Pixels

from ..errors import BadFrame
from ..frame import Frame
from .pixels import check_bands, valid_in_both

_MAX_SCENES = 16  # with a cycle under way


@dataclass(slots=True)
class _Turn:
    first: Frame
    planes: Pixels  # (frames, L, H, W)
    filled: int = 0


class Cycle:
    """Frame n holds band n mod `length`, so a lost frame costs one cycle and shifts no band."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._turns: dict[str | None, _Turn] = {}
        self._count = 0

    def miss(self) -> None:
        self._count += 1

    def add(self, frame: Frame) -> Frame | None:
        """The whole frame, with the last of its bands. A cycle with a gap is a `BadFrame`."""
        number = self._count if frame.number is None else frame.number
        self._count += 1
        cycle, place = divmod(number, self._length)
        planes = frame.pixels.transpose(2, 0, 1)
        turn = self._turns.pop(frame.scene, None)
        if place == 0:
            check_bands(self._length * len(planes))
            cube = np.empty((self._length, *planes.shape), planes.dtype)
            turn = _Turn(replace(frame, number=cycle, band_names=None, wavelengths=None), cube)
        if (
            turn is None
            or (turn.first.number, turn.filled) != (cycle, place)
            or (turn.planes.shape[1:], turn.planes.dtype) != (planes.shape, planes.dtype)
        ):
            if place == self._length - 1:
                raise BadFrame(f"the cycle of bands that ends with frame {number} has a gap")
            return None
        turn.planes[place] = planes
        turn.filled += 1
        pixels = turn.planes.reshape(-1, *planes.shape[1:]).transpose(1, 2, 0)
        valid = valid_in_both(turn.first.valid, frame.valid)
        turn.first = replace(turn.first, pixels=pixels, valid=valid)
        if turn.filled == self._length:
            return turn.first
        if len(self._turns) >= _MAX_SCENES:
            del self._turns[next(iter(self._turns))]
        self._turns[frame.scene] = turn
        return None
