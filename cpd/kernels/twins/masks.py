"""On binary masks."""

from functools import reduce

import numpy as np

from ...arrays import Bools, Ints


def vote(mask: Bools, radius: int, needed: int) -> Bools:
    """Where the square around a pixel holds `needed` set pixels or more. `radius` is at most 7."""
    height, width = mask.shape
    padded = np.pad(mask, radius, mode="edge").astype(np.uint8)
    side = range(2 * radius + 1)
    columns = reduce(np.add, (padded[y : y + height] for y in side))
    counts: Ints = reduce(np.add, (columns[:, x : x + width] for x in side))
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
