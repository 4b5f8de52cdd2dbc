"""What a sample of one blob's pixels shows."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from .. import tones
from ..tables import DARK, NEAR_FULL, Pair, Traits, background_steps

_SAMPLES = 48  # pixels inside, and lines across
_CLEARER = 4.0  # in energy: a step is in one picture and not in the other
_ABRUPT = 0.5  # of the energy of the change, in one step


def inspect(
    pair: Pair,
    present: Bools | None,
    patch: Bools,
    corner: tuple[int, int],
    margins: Floats,
    faintest: float,
) -> Traits:
    """`patch` lies at `corner` in the pair's window, and holds only pixels that are `present`.

    An edge counts where the steps in frame and background differ by `faintest`, in energy.
    """
    inside = np.argwhere(patch)
    y, x = (inside[_sieve(len(inside))] + corner).T
    seen, expected = _levels(pair, y, x)
    steps = np.hstack([_steps(pair, present, y, x, down) for down in (0, 1)])
    in_frame, in_background, in_both = steps.sum(axis=1)
    texture = in_both / (np.sqrt(in_frame) * np.sqrt(in_background) + 1e-12)

    usual_step = in_background / max(steps.shape[1], 1)
    change, spectrum = seen - expected, np.abs(expected) + DARK
    depth = np.square(change).sum(axis=0).mean()
    along = (np.square((change * spectrum).sum(axis=0)) / np.square(spectrum).sum(axis=0)).mean()

    crossings, sieve = [], _sieve(sum(patch.shape))
    for down, lines in enumerate((patch, patch.T)):
        line, after = np.nonzero(np.diff(lines[sieve], prepend=False, append=False))
        line = np.arange(len(lines))[sieve][line]
        rows, columns = (after - 1, line) if down else (line, after - 1)
        crossings.append(_steps(pair, present, rows + corner[0], columns + corner[1], down))
    in_frame, in_background, in_both = np.hstack(crossings)
    gap = in_frame + in_background - 2 * in_both
    marked = gap > faintest * len(seen)
    born = marked & (in_frame > _CLEARER * in_background)
    died = marked & (in_background > _CLEARER * in_frame)
    sharp = (gap > _ABRUPT * depth) & (in_background < _CLEARER * usual_step)
    shares = [kind.mean() for kind in (born, died, sharp)] if len(gap) else [1, 0, 0]
    numbers = margins[pair.labels[y, x]].max(), texture, *shares, 1 - along / (depth + 1e-12)
    return Traits._make([*map(float, numbers), change.mean(axis=1)])


def _sieve(total: int) -> slice:
    return slice(total // _SAMPLES // 2, None, 1 + total // _SAMPLES)


def _levels(pair: Pair, y: Ints, x: Ints) -> tuple[Floats, Floats]:
    """(L, n) pixels, as seen and as expected."""
    origins, weights = pair.units.T[..., None]
    step = np.float32(1 / background_steps(pair.frame))
    remembered = (pair.background[y, x].T * step - origins) * weights
    lit = tones.apply(pair.curves, remembered)
    lit *= 1 if pair.gains is None else pair.gains[pair.labels[y, x]]
    full = pair.curves[:, tones.CLIPPED, None] / NEAR_FULL
    return (pair.frame[y, x].T.astype(np.float32) - origins) * weights, np.minimum(lit, full)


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
