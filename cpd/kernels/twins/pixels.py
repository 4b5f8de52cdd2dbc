"""A frame against the background, pixel by pixel."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from .. import tones
from ..tables import BLOCK, DARK, NEAR_FULL, Evidence, Limits, Pair, background_steps

_OVERSHOOT = 0.3  # of a change in the light, that a pixel may show on top of it
_AMBIENT = 0.3  # added to the level that floors are a share of: dark places are noisy
_DIMMEST = 0.5  # the least of its square for the shape: codecs tint the dark
_EDGE = 0.09  # of a slope's energy, which a shift by part of a pixel may bring
_FRINGE = 0.03  # and of which a part goes into the shape, as no two bands are quite in line
_DEEPEST = -0.7  # the most that a shadow takes away
_BLACK = 0.05


def compare(pair: Pair) -> Floats:
    """(3, H, W): a pixel's expected level; its change in brightness, along the expected spectrum;
    and the mean square of its change across it.

    Light that has local gains may reach a pixel only in part, as sunshine misses the shade. The
    pixel is then compared with the nearest mix of the old light and the new.
    """
    bands = pair.frame.shape[2]
    # Products over the bands, of the spectrum s, the change c and the light's part l.
    total, ss, sc, cc, sl, cl, ll = sums = np.zeros((7, *pair.labels.shape), np.float32)
    for band in range(bands):
        seen, remembered, lit, expected = _levels(pair, band)
        spectrum, c, light = np.abs(expected) + DARK, seen - expected, expected - remembered
        s = spectrum * (np.minimum(seen, lit) < pair.curves[band, tones.CLIPPED])  # it can't follow
        sums += (spectrum, s * s, s * c, c * c, s * light, c * light, light * light)
    more = np.clip(cl / (ll + 1e-12), -1, _OVERSHOOT) * (pair.gains is not None)
    along, energy = sc - more * sl, cc - more * (2 * cl - more * ll)
    part, share = along / (ss + 1e-12), np.float32(1 / bands)
    across = np.maximum(energy - along * part, 0) * share
    size = np.minimum(total * share, np.sqrt(ss * share))  # the first, unless a band is clipped
    return np.stack([total * share - DARK, part * size, across])


def blend(pair: Pair, frozen: Bools, rate: float) -> None:
    """Moves the background towards the frame, in place.

    A frozen pixel moves towards what was expected instead, and so keeps up with the light.
    A clipped one that less light unveils takes its value at once, in the background's new light.
    """
    for band in range(pair.frame.shape[2]):
        seen, remembered, lit, expected = _levels(pair, band)
        move = np.float32(rate) * (np.where(frozen, expected, seen) - remembered)
        veiled = (
            (remembered >= pair.curves[band, tones.CLIPPED]) & (seen > lit) & (lit > 0) & ~frozen
        )
        unveiled = seen * (rate + (1 - np.float32(rate)) * remembered / np.where(veiled, lit, 1))
        move = np.where(veiled, np.minimum(unveiled - remembered, 0), move)
        counts = 1 / (pair.units[band, 1] / background_steps(pair.frame))
        blended = pair.background[..., band] + move * counts
        if pair.background.dtype.kind != "f":
            least = np.float32(np.iinfo(pair.background.dtype).min)
            blended = np.floor(np.clip(blended - least, 0, 65535) + 0.5) + least
        pair.background[..., band] = blended


def weigh(
    planes: Floats,
    labels: Ints,
    chosen: Bools,
    variance: Floats,
    corner: tuple[int, int],
    limits: Limits,
) -> Evidence:
    """Judges the planes of `compare`, which lie at `corner` in the whole frame's `labels` and
    (2, H/BLOCK, W/BLOCK) `variance`. Only the `chosen` superpixels can have changed."""
    level, brightness, shape = planes
    rows, columns = (
        np.arange(length) + start for length, start in zip(level.shape, corner, strict=True)
    )
    floors, sigmas, least, (tint, ridge) = np.array(limits, np.float32).reshape(4, 2, 1, 1)
    local = np.square((level + _AMBIENT) * (1 / (1 + np.float32(_AMBIENT))))
    spread = variance[:, rows[:, None] // BLOCK, columns // BLOCK]
    allowed = floors * np.array([local, np.maximum(local, _DIMMEST)]) + sigmas * np.maximum(
        spread, least
    )
    lifted = np.abs(level) + _BLACK
    allowed += np.array([_EDGE, _FRINGE], np.float32)[:, None, None] * _slope(lifted)
    excess = brightness * brightness / allowed[0] + shape / allowed[1]
    changed = (excess > 1) & chosen[labels[rows[:, None], columns]]
    darker = (brightness < 0) & (brightness > _DEEPEST * (level + _BLACK))
    shaded = darker & (shape < tint * local)
    ridged = (_slope(brightness / lifted) > ridge) & (changed & shaded).any()
    return Evidence(changed, excess > 4, changed & ~shaded, ridged)


def _slope(image: Floats) -> Floats:
    """The energy of the central differences; none across the border."""
    energy = np.zeros_like(image)
    energy[1:-1] = np.square(image[2:] - image[:-2])
    energy[:, 1:-1] += np.square(image[:, 2:] - image[:, :-2])
    return energy


def _levels(pair: Pair, band: int) -> tuple[Floats, Floats, Floats, Floats]:
    """One band as seen, as remembered, as that is in this light, and as expected."""
    (origin, weight), curve = pair.units[band], pair.curves[band]
    with np.errstate(over="ignore"):
        seen = (pair.frame[..., band].astype(np.float32) - origin) * weight
    step = np.float32(1 / background_steps(pair.frame))
    remembered = (pair.background[..., band] * step - origin) * weight
    expected = tones.apply(curve, remembered)
    expected *= 1 if pair.gains is None else pair.gains[pair.labels]
    full = np.maximum(curve[tones.CLIPPED] * (1 / np.float32(NEAR_FULL)), remembered)
    expected = np.minimum(expected, full)
    # A clipped sample says only "at least this much"; one that is not a number says nothing.
    unknown = np.where(expected > seen, seen, remembered) >= curve[tones.CLIPPED]
    seen = np.where(np.abs(seen) <= 1e12, seen, expected)
    return seen, remembered, expected, np.where(unknown, seen, expected)
