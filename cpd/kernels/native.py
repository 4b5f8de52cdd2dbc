"""Calls into C. What each kernel computes is written in `twins.py`."""

import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from . import _native
from .tables import Graph, Pair, RunEnds

BACKEND = _native.BACKEND


def pool(
    frame: Pixels, ends: RunEnds, valid: Bools | None = None, offset: tuple[int, int] = (0, 0)
) -> Floats:
    if frame.strides[2] < 0 and frame.shape[2] > 1:  # BGR seen as RGB: read it as it lies
        return pool(frame[..., ::-1], ends, valid, offset)[::-1]
    sums = np.empty((frame.shape[2], ends.superpixels))
    flags = None if valid is None else np.ascontiguousarray(valid)
    _native.pool(frame, ends.starts, ends.spans, flags, sums, *offset)
    return sums


def chebyshev(graph: Graph, coefficients: Floats, signal: Floats) -> Floats:
    signal = np.ascontiguousarray(signal, np.float32)
    filtered = np.empty_like(signal)
    terms = np.ascontiguousarray(coefficients, np.float32)
    _native.chebyshev(graph.starts, graph.neighbours, graph.weights, terms, signal, filtered)
    return filtered


def clusters(graph: Graph, chosen: Bools) -> Ints:
    numbers = np.zeros(len(chosen), np.int32)
    _native.clusters(graph.starts, graph.neighbours, np.ascontiguousarray(chosen), numbers)
    return numbers


def compare(pair: Pair) -> Floats:
    planes = np.empty((3, *pair.labels.shape), np.float32)
    _native.compare(*pair, planes)
    return planes


def blend(pair: Pair, frozen: Bools, rate: float) -> None:
    _native.blend(*pair, np.ascontiguousarray(frozen), rate)


def match(
    plane: Pixels, points: Ints, looks: Floats, offset: tuple[int, int], radius: int
) -> Floats:
    mismatch = np.empty((2 * radius + 1, 2 * radius + 1), np.float32)
    _native.match(plane, points, looks, mismatch, *offset)
    return mismatch


def vote(mask: Bools, radius: int, needed: int) -> Bools:
    voted = np.empty(mask.shape, bool)
    _native.vote(np.ascontiguousarray(mask), voted, radius, needed)
    return voted


def components(mask: Bools) -> tuple[Ints, Ints]:
    labels = np.zeros(mask.shape, np.int32)
    table = np.empty((_native.components(np.ascontiguousarray(mask), labels), 5), np.int32)
    _native.measure_components(labels, table)
    return labels, table
