"""The tables that the kernels walk. The plan makes them once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Pixels

DARK = 0.125  # added to a spectrum, so that black has a direction too: grey
_LONGEST_RUN = 32_768  # rows of 16-bit samples whose sum fits a 32-bit total


@dataclass(frozen=True, slots=True)
class RunEnds:
    """Where the vertical runs of equal label end. Row y's are `starts[y]` to `starts[y + 1]`."""

    starts: Ints
    columns: Ints
    labels: Ints
    superpixels: int

    @classmethod
    def of(cls, labels: Ints) -> "RunEnds":
        last = np.ones(labels.shape, bool)
        last[:-1] = labels[:-1] != labels[1:]
        last[_LONGEST_RUN - 1 :: _LONGEST_RUN] = True
        starts = np.concatenate([[0], np.cumsum(last.sum(axis=1))])
        columns = np.nonzero(last)[1]
        tables = (table.astype(np.int32) for table in (starts, columns, labels[last]))
        return cls(next(tables), next(tables), next(tables), int(labels.max()) + 1)


@dataclass(frozen=True, slots=True)
class Graph:
    """A sparse matrix by rows, in int32 and float32. Every row has at least one entry."""

    starts: Ints
    neighbours: Ints
    weights: Floats


class Pair(NamedTuple):
    """A window of the background and the same window of a frame, with the light between them."""

    frame: Pixels
    background: Pixels  # uint16, int16 or float32; a row of one band is contiguous
    labels: Ints  # uint16
    tones: Floats  # (L, 9) float32, as `Tone.table` makes it
    gains: Floats  # (K,) float32


def background_steps(frame: Pixels) -> int:
    """Background counts for each of the frame's: 8 bits are too few for a slow average."""
    return 256 if frame.dtype == np.uint8 else 1
