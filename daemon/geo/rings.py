"""A mask as polygons that follow the edges of its pixels, valid by the OGC's rules."""

from collections import defaultdict

import numpy as np

from cpd.arrays import Bools, Ints

Corner = tuple[int, int]  # x, y

# For each side of a pixel: the neighbour beyond it, and the corners that it runs from and to.
_SIDES = (
    ((0, -1), (0, 0), (1, 0)),
    ((1, 0), (1, 0), (1, 1)),
    ((0, 1), (1, 1), (0, 1)),
    ((-1, 0), (0, 1), (0, 0)),
)


def polygons(mask: Bools) -> list[list[Ints]]:
    """For each piece of the mask, its shell and then its holes: (n, 2) corners, not closed."""
    import cv2

    count, labels, boxes, _ = cv2.connectedComponentsWithStats(
        mask.astype(np.uint8), connectivity=4
    )
    pieces = []
    for label in range(1, count):
        x, y, width, height, _ = boxes[label]
        rings = _rings(labels[y : y + height, x : x + width] == label)
        pieces.append([np.add(ring, (x, y)) for ring in sorted(rings, key=_area, reverse=True)])
    return pieces


def _rings(piece: Bools) -> list[Ints]:
    """Closing a ring at each corner met twice keeps a hole apart from a shell that it touches."""
    edges = _edges(piece)
    rings = []
    while edges:
        corner = next(iter(edges))
        path: dict[Corner, None] = {}  # an ordered set
        while corner in edges:
            path[corner] = None
            following = edges[corner].pop()
            if not edges[corner]:
                del edges[corner]
            corner = following
            if corner in path:
                ring = [path.popitem()[0]]
                while ring[-1] != corner:
                    ring.append(path.popitem()[0])
                rings.append(_turns(np.array(ring[::-1])))
    return rings


def _edges(piece: Bools) -> dict[Corner, list[Corner]]:
    height, width = piece.shape
    padded = np.pad(piece, 1)
    edges = defaultdict(list)
    for (dx, dy), start, end in _SIDES:
        beyond = padded[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width]
        for y, x in np.argwhere(piece & ~beyond).tolist():
            edges[x + start[0], y + start[1]].append((x + end[0], y + end[1]))
    return dict(edges)


def _turns(ring: Ints) -> Ints:
    arriving = ring - np.roll(ring, 1, axis=0)
    turns: Ints = ring[(arriving != np.roll(arriving, -1, axis=0)).any(axis=1)]
    return turns


def _area(ring: Ints) -> float:
    x, y = ring.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
