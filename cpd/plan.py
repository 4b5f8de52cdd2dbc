"""The plan: all that is worked out once, and the request that asks a planner for it."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from . import kernels, snapshot
from .arrays import Bools, Floats, Ints, Pixels
from .settings import Settings

# Bytes in and bytes out, so that `planning.make_plan` can run in another process.
Planner: TypeAlias = Callable[[bytes], Future[bytes]]

_SUPERPIXELS = 1500  # by default; the work after pooling then doesn't grow with the frame
_MOST_SUPERPIXELS = 40_000  # labels are 16 bits, and SLIC may make more than it is asked for
_SKETCH_SIDE = 6  # samples along a superpixel's side that are enough to find its border
_SKETCH_BANDS = 12


@dataclass(frozen=True, slots=True)
class Plan:
    labels: Ints  # (H, W) uint16
    superpixel_size: int
    sizes: Floats  # (K,) pixels
    boxes: Ints  # (K, 4): top, bottom, left, right
    ends: kernels.RunEnds
    shift: kernels.Graph  # D^-½ W D^-½ on the superpixels that touch
    touching: Ints  # (K, most): the same neighbours as a table; a short row repeats its last
    fir: Floats  # Chebyshev coefficients of the filter and the neighbourhood sum; empty if off
    wide_variance: Floats  # (K,): what they make of white noise of variance 1
    chi_square: float  # the threshold where the noise is known
    hotelling: Floats  # the threshold for a covariance learned from n samples, by n

    def wide(self, signal: Floats) -> Floats:
        return kernels.chebyshev(self.shift, self.fir, signal)

    def grow(self, chosen: Bools) -> Bools:
        """The chosen superpixels and all that touch them."""
        grown = chosen.copy()
        grown.put(self.touching.compress(chosen, axis=0), True)
        return grown

    def count(self, mask: Bools) -> Floats:
        """(K,): the set pixels in each superpixel."""
        counts: Floats = kernels.pool(mask.view(np.uint8)[..., None], self.ends)[0]
        return counts


@dataclass(frozen=True, slots=True)
class Request:
    settings: Settings
    shape: tuple[int, int, int]
    superpixel_size: int
    sketch: Floats  # every `step`th pixel of a few bands
    step: int


def request_plan(frame: Pixels, valid: Bools | None, settings: Settings) -> bytes:
    height, width, bands = frame.shape
    smallest = 32 if height == 1 else 8
    size = settings.superpixel_size or max(smallest, round((height * width / _SUPERPIXELS) ** 0.5))
    while -(-height // size) * -(-width // size) > _MOST_SUPERPIXELS:
        size += 1
    step = max(1, size // _SKETCH_SIDE) if min(height, width) >= size else 1
    with np.errstate(over="ignore"):
        sketch = frame[::step, ::step, :: -(-bands // _SKETCH_BANDS)].astype(np.float32)
    if valid is not None:
        sketch[~valid[::step, ::step]] = np.nan
    return snapshot.pack(Request(settings, (height, width, bands), size, sketch, step))


def read_plan(order: Future[bytes]) -> Plan:
    return snapshot.unpack(order.result(), Plan)


def plan_here(request: bytes) -> Future[bytes]:
    """The default planner, in this process."""
    from .planning import make_plan  # SciPy and scikit-image are for planning only

    future: Future[bytes] = Future()
    future.set_result(make_plan(request))
    return future
