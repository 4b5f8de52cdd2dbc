"""NumPy's .npy and .npz, read one frame at a time. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..errors import BadFrame, UsageError
from ..frame import Frame
from ..raw.pixels import as_bands, check_size, describe, has_data
from .names import natural
from .options import FileOptions

FEW_BANDS = 16


def read(path: Path, options: FileOptions) -> Iterator[Frame]:
    if path.suffix.lower() == ".npy":
        with path.open("rb") as file:
            yield from _frames(file, options)
        return
    with zipfile.ZipFile(path) as archive:
        names = sorted(_images_in(archive), key=natural)
        numbers = count()
        for name in names:
            with archive.open(name) as member:
                for frame in _frames(member, options):
                    yield replace(frame, number=next(numbers)) if len(names) > 1 else frame


def _images_in(archive: zipfile.ZipFile) -> list[str]:
    """The arrays with the most axes: not the wavelengths, times or labels saved beside them."""
    axes = {}
    for name in archive.namelist():
        with archive.open(name) as member:
            axes[name] = len(_header(member)[0])
    most = max([2, *axes.values()])
    return [name for name in axes if axes[name] == most]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    if npy.read_magic(file) == (1, 0):
        return npy.read_array_header_1_0(file)
    return npy.read_array_header_2_0(file)


def _frames(file: IO[bytes], options: FileOptions) -> Iterator[Frame]:
    shape, fortran, dtype = _header(file)
    if len(shape) not in (2, 3, 4):
        raise BadFrame(f"an array of shape {shape} is neither an image nor a stack of them")
    stacked = len(shape) == 4 or (len(shape) == 3 and options.layout == "THW")
    frame_shape = shape[1:] if stacked else shape
    # In Fortran's order the frames are interleaved, and can't be read one by one.
    check_size(shape if fortran else frame_shape, dtype, options.max_mib)
    layout = _layout(frame_shape, options, stacked)

    def take(shape: Sequence[int]) -> np.ndarray:
        size = math.prod(shape) * dtype.itemsize
        if len(data := file.read(size)) < size:
            raise BadFrame("the file is truncated")
        return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")

    if not stacked:
        arrays = iter([take(shape)])
    else:
        arrays = iter(take(shape)) if fortran else (take(frame_shape) for _ in range(shape[0]))
    for number, array in enumerate(arrays):
        pixels = as_bands(array, layout)
        yield Frame(pixels, has_data(pixels, options.nodata), number if stacked else None)


def _layout(shape: Sequence[int], options: FileOptions, stacked: bool) -> str:
    """The layout asked for, or the one in which the bands are clearly the shortest axis."""
    if len(shape) == 2:
        return "HWL"
    if options.layout and options.layout != "THW":
        return options.layout
    if bands_come_last(shape):
        return "HWL"
    if 2 * shape[0] <= min(shape[1:]) and (stacked or 1 < shape[0] <= FEW_BANDS):
        return "LHW"
    raise ambiguous(shape)


def ambiguous(shape: Sequence[int]) -> UsageError:
    return UsageError(
        f"the band axis of {describe(shape)} is ambiguous; name it with --layout (`layout` in a "
        "config): HWL, LHW, HLW, or THW for a stack of frames of one band"
    )


def bands_come_last(shape: Sequence[int]) -> bool:
    return 2 * shape[2] <= min(shape[:2])
