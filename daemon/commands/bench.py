"""`cpd bench`: what this machine does with frames of a given size."""

import argparse
import math
import platform
import re
import time
from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from cpd import Detector, kernels

from ..bench.footage import WHITE, Footage
from ..bench.timing import time_frames, warm_up
from ..errors import Failure

_SECONDS, _LEAST_FRAMES = 0.7, 8  # for each row
_MOST_BANDS, _MOST_VALUES = 1024, 2**27


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "size",
        nargs="?",
        type=_shape,
        default="640x480x5",
        metavar="WIDTHxHEIGHTxBANDS",
        help="default: %(default)s",
    )
    parser.add_argument("--dtype", choices=WHITE, default="uint16", help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    height, width, bands = args.size
    print(
        f"{width} x {height} x {bands} {args.dtype}, on one core of this {platform.machine()}, "
        f"with the {kernels.BACKEND} kernels"
    )
    print(f"{'preset':8}{'scene':13}{'ms a frame':>12}{'frames a second':>17}{'reads':>8}")
    try:
        footage = Footage(args.size, args.dtype)
        for preset in ("video", "inline"):
            _measure(preset, footage)
    except MemoryError:
        raise Failure("there is not enough memory to measure frames of this size") from None
    print("A read is one pass over the frame's memory. Receiving or decoding it comes on top.")
    return 0


def _measure(preset: str, footage: Footage) -> None:
    detector = Detector(preset)
    warm_up(detector, footage.quiet)
    for scene, next_frame in (("quiet", footage.quiet), ("2% changing", footage.busy)):
        timing = time_frames(detector, _for_a_moment(next_frame))
        figures = f"{1000 * timing.mean:12.2f}{1 / timing.mean:17.1f}"
        print(f"{preset:8}{scene:13}{figures}{timing.mean / timing.read:8.1f}", flush=True)


def _for_a_moment(next_frame: Callable[[], NDArray[Any]]) -> Iterator[NDArray[Any]]:
    end, frames = time.monotonic() + _SECONDS, 0
    while frames < _LEAST_FRAMES or time.monotonic() < end:
        frames += 1
        yield next_frame()


def _shape(text: str) -> tuple[int, int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×](\d{1,9})[x×](\d{1,9})", text.lower().replace(" ", ""))
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 640x480x5")
    width, height, bands = map(int, match.groups())
    if bands > _MOST_BANDS or not 0 < math.prod((width, height, bands)) <= _MOST_VALUES:
        raise argparse.ArgumentTypeError(
            f"a frame has 1 to {_MOST_BANDS} bands, and 1 to {_MOST_VALUES:,} values in all"
        )
    return height, width, bands
