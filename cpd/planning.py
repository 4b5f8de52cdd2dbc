"""Makes a plan. Only this module, and those it imports, need SciPy and scikit-image."""

import numpy as np
from numpy.polynomial.chebyshev import chebmul
from scipy import ndimage, sparse

from . import kernels, snapshot
from .arrays import Floats, Ints
from .graph.adjacency import likeness_shift
from .graph.exact import low_pass
from .graph.fir import chebyshev_coefficients, fir_filter
from .graph.superpixels import superpixels
from .plan import Plan, Request
from .settings import Settings
from .stats.noise import MEMORY
from .stats.thresholds import chi_square_threshold, hotelling_thresholds


def make_plan(packed_request: bytes) -> bytes:
    request = snapshot.unpack(packed_request, Request)
    settings, (height, width, bands) = request.settings, request.shape
    labels, looks = superpixels(
        request.sketch, request.step, (height, width), request.superpixel_size
    )
    count = len(looks)
    shift = likeness_shift(labels, looks)
    fir = _filter_and_sum(settings)
    wide = fir_filter(fir, shift.dot, sparse.eye_array(count).tocsr()) if len(fir) else shift

    # Bonferroni: the paper counts a test for each pixel, the others count their distinct tests.
    tests = height * width if settings.preset == "paper" else count * (2 if len(fir) else 1)
    chance = settings.false_alarm_rate / tests
    boxes = [(y.start, y.stop, x.start, x.stop) for y, x in ndimage.find_objects(labels + 1)]
    plan = Plan(
        labels=labels.astype(np.uint16),
        superpixel_size=request.superpixel_size,
        sizes=np.bincount(labels.ravel()).astype(np.float64),
        boxes=np.array(boxes, np.int32),
        ends=kernels.RunEnds.of(labels),
        shift=kernels.Graph(
            shift.indptr.astype(np.int32),
            shift.indices.astype(np.int32),
            shift.data.astype(np.float32),
        ),
        touching=_as_table(shift.indptr, shift.indices),
        fir=fir.astype(np.float32),
        wide_variance=(wide * wide).sum(axis=1),
        chi_square=chi_square_threshold(chance, bands),
        hotelling=hotelling_thresholds(chance, bands, MEMORY),
    )
    return snapshot.pack(plan)


def _as_table(starts: Ints, entries: Ints) -> Ints:
    slots = starts[:-1, None] + np.arange(np.diff(starts).max())
    table: Ints = entries[np.minimum(slots, starts[1:, None] - 1)].astype(np.uint16)
    return table


def _filter_and_sum(settings: Settings) -> Floats:
    """The FIR filter, then the sum over a vertex and its neighbours, (I + A)/2: one polynomial."""
    if settings.fir_order == 0:
        return np.empty(0)
    coefficients = chebyshev_coefficients(low_pass(settings.gamma), settings.fir_order)
    return np.asarray(chebmul(coefficients, [0.5, 0.5]), np.float64)
