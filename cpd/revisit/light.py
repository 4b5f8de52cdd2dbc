"""All that differs between two dates without being a change.

With x the reference and y the pass, both standardized, and m = (x + y) / 2, band b obeys

    y − x = haze(u, v) + gain(u, v) m + tone m² + focus ∇²m + season · (m's components) + residual.

Haze and gain are polynomials of the place (u, v). Regressing on the mean of the dates treats both
alike, so that noise in either biases nothing, and what leaves shows as well as what comes.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.polynomial.legendre import legvander

from ..arrays import Bools, Floats, Ints
from .sampling import centre_and_spread

_DEGREE = 4
_POWERS = np.array([(i, total - i) for total in range(_DEGREE + 1) for i in range(total + 1)])
_GAIN_TERMS = 6  # those up to the second degree
_SEASON_TERMS = 8
_CHUNK = 1 << 15  # pixels at a time, which keeps the temporaries small
_STIFFNESS = 0.05  # how hard each term is pulled to zero, relative to the residual's variance


@dataclass(slots=True)
class Units:
    """Standardizes one date's bands."""

    centre: Floats
    spread: Floats

    def apply(self, bands: Floats) -> None:
        bands -= self.centre[:, None, None]
        bands /= self.spread[:, None, None]


@dataclass(slots=True)
class Terms:
    """Both dates at some pixels, each (L, n), and the polynomials there."""

    before: Floats
    after: Floats
    curvature: Floats
    place: Floats

    @staticmethod
    def at(pixels: Ints, before: Floats, after: Floats, curvature: Floats) -> "Terms":
        height, width = before.shape[1:]
        rows, columns = np.divmod(pixels, width)
        down, across = (
            legvander(np.linspace(-1, 1, side), _DEGREE).T.astype(np.float32)[powers]
            for side, powers in zip((height, width), _POWERS.T, strict=True)
        )
        values = (
            each.reshape(len(each), -1).take(pixels, 1) for each in (before, after, curvature)
        )
        return Terms(*values, place=down.take(rows, 1) * across.take(columns, 1))


@dataclass(slots=True)
class Light:
    components: Floats  # (K, L)
    weights: Floats = field(init=False)  # (L, terms), in the order of `_shared` and `_own`

    def fit(self, terms: Terms, trust: Floats, plain: bool) -> None:
        """Weighted least squares. A plain fit has one gain and one offset for each band."""
        mean, root = (terms.before + terms.after) / 2, np.sqrt(trust, dtype=np.float32)
        shared = self._shared(terms, mean) * root
        weights = []
        for band, difference in enumerate((terms.after - terms.before) * root):
            design = np.vstack([shared, self._own(terms, mean, band) * root])
            gram = (design @ design.T).astype(np.float64)
            pull = np.full(len(gram), 1e12 if plain else _STIFFNESS * difference @ difference)
            pull[[0, len(shared)]] = 0, _STIFFNESS * difference @ difference
            pull += 1e-5 * gram.diagonal() + 1e-9
            weights.append(np.linalg.solve(gram + np.diag(pull), design @ difference))
        self.weights = np.array(weights, np.float32)

    def residual(self, terms: Terms) -> Floats:
        mean = (terms.before + terms.after) / 2
        shared = self._shared(terms, mean)
        spatial, gain, tone, focus = np.split(
            self.weights, len(shared) + np.array([0, _GAIN_TERMS, _GAIN_TERMS + 1]), axis=1
        )
        explained = spatial @ shared + (gain @ terms.place[:_GAIN_TERMS]) * mean
        explained += tone * _bend(mean) + focus * terms.curvature
        residual: Floats = terms.after - terms.before - explained
        return residual

    def translate(self, terms: Terms) -> Floats:
        """The pass in the reference's light: the `before` that would leave no residual."""
        terms.before = terms.after.copy()
        for _ in range(4):
            terms.before += self.residual(terms)
        return terms.before

    def _shared(self, terms: Terms, mean: Floats) -> Floats:
        return np.vstack([terms.place, self.components @ mean])

    @staticmethod
    def _own(terms: Terms, mean: Floats, band: int) -> Floats:
        gain = terms.place[:_GAIN_TERMS] * mean[band]
        return np.vstack([gain, _bend(mean[band]), terms.curvature[band]])


def _bend(mean: Floats) -> Floats:
    """Like m² near zero, but straight further out, where a parabola would run away."""
    bent: Floats = np.sqrt(4 + mean * mean) - 2
    return bent


def light_for(terms: Terms) -> Light:
    """An unfitted model, with the scene's principal components."""
    mean = np.clip(terms.before + terms.after, -8, 8)
    return Light(np.linalg.eigh(mean @ mean.T)[1].T[-_SEASON_TERMS:].astype(np.float32))


def common_units(before: Floats, after: Floats) -> tuple[Units, Units]:
    """Units for two samples, (L, n), in which most of the ground has the same values in both."""
    (centre, spread), (centre_after, spread_after) = map(centre_and_spread, (before, after))
    x, y = (before - centre[:, None]) / spread[:, None], after - centre_after[:, None]
    y /= spread_after[:, None]
    # Ground that stands out on both dates tells the gain; a change stands out on one.
    say = np.minimum(x * x, y * y) * (x * y > 0)
    for band in np.flatnonzero(say.any(axis=1)):
        heard = say[band] > 0
        gains = y[band, heard] / x[band, heard]
        spread_after[band] *= np.quantile(
            gains, 0.5, weights=say[band, heard], method="inverted_cdf"
        )
    centre_after = np.median(after - x * spread_after[:, None], axis=1)
    return Units(centre, spread), Units(centre_after, spread_after)


def curvature_of(before: Floats, after: Floats, valid: Bools) -> Floats:
    inside = cv2.erode(valid.astype(np.uint8), np.ones((3, 3), np.uint8))
    curvature = np.empty_like(before)
    for band, (x, y) in enumerate(zip(before, after, strict=True)):
        curvature[band] = cv2.Laplacian(x + y, -1, scale=0.25) * inside
    return curvature


def chunks(pixels: Ints) -> list[Ints]:
    return [pixels[start : start + _CHUNK] for start in range(0, len(pixels), _CHUNK)]
