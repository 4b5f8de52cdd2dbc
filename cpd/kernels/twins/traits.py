"""What a sample of one blob's pixels shows."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from .. import tones
from ..tables import NEAR_FULL, Pair, Traits, background_steps

_SAMPLES = 48  # pixels inside, and lines across
_CLEARER = 4.0  # in energy: a step is in one picture and not in the other
_FAINTEST = 0.01  # in energy: of the difference between two steps, for either to count


def inspect(
    pair: Pair, present: Bools | None, patch: Bools, corner: tuple[int, int], margins: Floats
) -> Traits:
    """`patch` lies at `corner` in the pair's window, and holds only pixels that are `present`."""
    inside = np.argwhere(patch)
    y, x = (inside[_sieve(len(inside))] + corner).T
    seen, expected = _levels(pair, y, x)
    steps = np.hstack([_steps(pair, present, y, x, down) for down in (0, 1)])
    in_frame, in_background, in_both = steps.sum(axis=1)
    texture = in_both / (np.sqrt(in_frame) * np.sqrt(in_background) + 1e-12)

    crossings, sieve = [], _sieve(sum(patch.shape))
    for down, lines in enumerate((patch, patch.T)):
        line, after = np.nonzero(np.diff(lines[sieve], prepend=False, append=False))
        line = np.arange(len(lines))[sieve][line]
        rows, columns = (after - 1, line) if down else (line, after - 1)
        crossings.append(_steps(pair, present, rows + corner[0], columns + corner[1], down))
    in_frame, in_background, in_both = np.hstack(crossings)
    marked = in_frame + in_background - 2 * in_both > _FAINTEST * len(seen)
    born = (marked & (in_frame > _CLEARER * in_background)).mean() if len(marked) else 1
    died = (marked & (in_background > _CLEARER * in_frame)).mean() if len(marked) else 0
    margin = margins[pair.labels[y, x]].max()
    return Traits(float(margin), float(texture), float(born), float(died), (seen - expected).mean(axis=1))


def _sieve(total: int) -> slice:
    return slice(total // _SAMPLES // 2, None, 1 + total // _SAMPLES)


def _levels(pair: Pair, y: Ints, x: Ints) -> tuple[Floats, Floats]:
    """(L, n) pixels, as seen and as expected."""
    weights = pair.weights[:, None]
    remembered = pair.background[y, x].T * (weights / background_steps(pair.frame))
    lit = tones.apply(pair.curves, remembered) * pair.gains[pair.labels[y, x]]
    full = pair.curves[:, tones.CLIPPED, None] / NEAR_FULL
    return pair.frame[y, x].T.astype(np.float32) * weights, np.minimum(lit, full)


def _steps(pair: Pair, present: Bools | None, y: Ints, x: Ints, down: int) -> Floats:
    """From one pixel before each point to two after it, where both can be seen: the energy of the
    step in the frame, that in the background, and their product."""
    along = np.array([[-1], [2]])
    y, x = y + along * down, x + along * (1 - down)
    height, width = pair.labels.shape
    usable = ((y >= 0) & (x >= 0) & (y < height) & (x < width)).all(axis=0)
    if present is not None:
        usable[usable] = present[y[:, usable], x[:, usable]].all(axis=0)
    first, second = (_levels(pair, y[end, usable], x[end, usable]) for end in (0, 1))
    seen, expected = second[0] - first[0], second[1] - first[1]
    products: Floats = np.sum([seen * seen, expected * expected, seen * expected], axis=1)
    return products
