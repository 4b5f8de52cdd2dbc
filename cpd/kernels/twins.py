"""Each kernel in NumPy: its definition, its test oracle, and the fallback without a compiler."""

import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from ..graph.fir import fir_filter
from .tables import DARK, Graph, Pair, RunEnds, background_steps

BACKEND = "numpy"


def pool(
    frame: Pixels, ends: RunEnds, valid: Bools | None = None, offset: tuple[int, int] = (0, 0)
) -> Floats:
    """(L, K): each band's sum over each superpixel's valid pixels.

    The superpixels lie `offset` (down, right) further on in the frame than in the plan.
    """
    height, width, bands = frame.shape
    rows = np.repeat(np.arange(height), np.diff(ends.starts))
    order = np.lexsort((rows, ends.columns))
    run_starts = np.concatenate([[0], (ends.columns * height + rows)[order][:-1] + 1])
    down, right = offset
    sums = np.empty((bands, ends.superpixels))
    for band in range(bands):
        plane = frame[..., band] if valid is None else np.where(valid, frame[..., band], 0)
        if down or right:
            margin = max(abs(down), abs(right))
            plane = np.pad(plane, margin)[margin + down :, margin + right :][:height, :width]
        with np.errstate(invalid="ignore", over="ignore"):
            totals = np.add.reduceat(plane.T.ravel(), run_starts, dtype=np.float64)
        sums[band] = np.bincount(ends.labels[order], totals, ends.superpixels)
    return sums


def chebyshev(graph: Graph, coefficients: Floats, signal: Floats) -> Floats:
    """The FIR filter with the graph's matrix as its shift, on a (channels, K) signal."""

    def shift(values: Floats) -> Floats:
        return np.add.reduceat(values[:, graph.neighbours] * graph.weights, graph.starts[:-1], 1)

    return fir_filter(coefficients.astype(np.float32), shift, signal.astype(np.float32))


def clusters(graph: Graph, chosen: Bools) -> Ints:
    """The connected groups of chosen vertices, numbered from 1 by their first vertex; else 0."""
    count = len(chosen)
    first = np.where(chosen, np.arange(count), count)
    while True:
        beside = np.minimum.reduceat(first[graph.neighbours], graph.starts[:-1])
        lowered = np.where(chosen, np.minimum(first, beside), count)
        if np.array_equal(lowered, first):
            return ((np.unique(first, return_inverse=True)[1] + 1) * chosen).astype(np.int32)
        first = lowered


def _samples(pair: Pair, band: int) -> tuple[Floats, Floats, Floats]:
    """One band as seen, as remembered, and as expected in this light, in the frame's units."""
    low, high, c0, c1, c2, c3, slope, clipped, weight = pair.tones[band]
    with np.errstate(over="ignore"):
        seen = pair.frame[..., band].astype(np.float32)
    remembered = pair.background[..., band] * np.float32(1 / background_steps(pair.frame))
    inside = np.clip(remembered * weight, low, high)
    curve = ((c3 * inside + c2) * inside + c1) * inside + c0
    curve += slope * (remembered * weight - inside)
    expected = curve * pair.gains[pair.labels] * (1 / weight)
    # A clipped sample says only "at least this much"; one that is not a number says nothing.
    unknown = np.where(expected > seen, seen >= clipped, remembered >= clipped)
    seen = np.where(np.isfinite(seen), seen, expected)
    return seen, remembered, np.where(unknown, seen, expected)


def compare(pair: Pair) -> Floats:
    """(3, H, W), in units of each band's mean: a pixel's expected level; its change in
    brightness, along the expected spectrum; and the mean square of its change across it."""
    bands = pair.frame.shape[2]
    level, norm, along, energy = np.zeros((4, *pair.labels.shape), np.float32)
    for band in range(bands):
        seen, _, expected = _samples(pair, band)
        change = (seen - expected) * pair.tones[band, 8]
        spectrum = np.abs(expected * pair.tones[band, 8]) + np.float32(DARK)
        level += spectrum
        norm += spectrum * spectrum
        along += spectrum * change
        energy += change * change
    share = np.float32(1 / bands)
    across = np.maximum(energy - along * along / norm, 0) * share
    return np.stack([level * share - np.float32(DARK), along / norm * (level * share), across])


def blend(pair: Pair, rates: Floats, frozen: Bools) -> None:
    """Moves the background towards the frame, by each superpixel's rate, in place.

    A frozen pixel moves towards what was expected instead, and so keeps up with the light.
    """
    steps = np.float32(background_steps(pair.frame))
    rate = rates.astype(np.float32)[pair.labels]
    for band in range(pair.frame.shape[2]):
        seen, remembered, expected = _samples(pair, band)
        blended = (remembered + rate * (np.where(frozen, expected, seen) - remembered)) * steps
        if pair.background.dtype.kind != "f":
            least = np.float32(np.iinfo(pair.background.dtype).min)
            blended = np.floor(np.clip(blended - least, 0, 65535) + np.float32(0.5)) + least
        pair.background[..., band] = blended


def vote(mask: Bools, radius: int, needed: int) -> Bools:
    """Where the square around a pixel holds `needed` set pixels or more. `radius` is at most 7."""
    height, width = mask.shape
    padded = np.pad(mask, radius, mode="edge").astype(np.uint8)
    side = range(2 * radius + 1)
    columns = np.sum([padded[y : y + height] for y in side], axis=0, dtype=np.uint8)
    counts: Ints = np.sum([columns[:, x : x + width] for x in side], axis=0, dtype=np.uint8)
    return counts >= needed


def components(mask: Bools) -> tuple[Ints, Ints]:
    """The 8-connected pieces, numbered from 1 in reading order, and a row for each:
    top, bottom, left, right, area."""
    pitch = mask.shape[1] + 2
    edges = np.flatnonzero(np.diff(np.pad(mask, ((0, 0), (1, 1))).ravel()))
    starts, stops = edges[::2], edges[1::2]
    parent = list(range(len(starts)))

    def root(run: int) -> int:
        while parent[run] != run:
            parent[run] = run = parent[parent[run]]
        return run

    first_above = np.searchsorted(stops, starts - pitch)
    last_above = np.searchsorted(starts, stops - pitch, side="right")
    for run, (first, last) in enumerate(zip(first_above, last_above, strict=True)):
        for other in range(first, last):
            older, newer = sorted((root(run), root(other)))
            parent[newer] = older
    roots, piece = np.unique([root(run) for run in range(len(starts))], return_inverse=True)

    labels = np.zeros(mask.shape, np.int32)
    labels[mask] = np.repeat(piece + 1, stops - starts)
    table = np.tile(np.array([mask.shape[0], 0, mask.shape[1], 0, 0], np.int32), (len(roots), 1))
    np.minimum.at(table[:, 0], piece, starts // pitch)
    np.maximum.at(table[:, 1], piece, starts // pitch + 1)
    np.minimum.at(table[:, 2], piece, starts % pitch)
    np.maximum.at(table[:, 3], piece, stops % pitch)
    np.add.at(table[:, 4], piece, stops - starts)
    return labels, table
