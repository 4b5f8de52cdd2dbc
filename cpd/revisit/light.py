"""All that differs between two dates without being a change.

With x the reference and y the pass, both standardized, and m = (x + y) / 2, band b obeys

    y − x = haze(u, v) + gain(u, v) m + tone m² + focus ∇²m + season · (m's components) + residual.

Haze and gain are polynomials of the place (u, v). Regressing on the mean of the dates treats both
alike, so that noise in either biases nothing, and what leaves shows as well as what comes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .terms import POWERS, Terms

_GAIN_TERMS = 6  # those up to the second degree
_SEASON_TERMS = 8
# How hard a term is pulled to zero, relative to the residual's variance.
_SMOOTH_PULL, _SPECTRAL_PULL = 0.002, 0.15


@dataclass(slots=True)
class Light:
    components: Floats  # (K, L)
    weights: Floats  # (L, terms): haze, season, gain, tone, focus

    def fit(self, terms: Terms, around: Terms, trust: Floats, scatter: Floats) -> None:
        """Two-stage least squares, weighted by `trust`; `scatter` is the last fit's sum of squares.

        A pixel's own noise is in m and in y − x alike, and would pass for a difference of light.
        What its neighbours predict of m is free of that noise.
        """
        root = np.sqrt(trust, dtype=np.float32)
        # Where the dates have no pattern in common, a gain could only explain a change away.
        x, y = (
            each - each @ trust[:, None] / trust.sum() for each in (around.before, around.after)
        )
        in_common = ((x * y @ trust) ** 2 + 1e-18) / ((x * x @ trust) * (y * y @ trust) + 1e-12)
        pairs = zip(self._designs(terms, root), self._designs(around, root), strict=True)
        for band, (design, instruments) in enumerate(pairs):
            pulls = np.full(len(design), _SPECTRAL_PULL / in_common[band])
            pulls[: len(POWERS)] = _SMOOTH_PULL
            shared = (instruments @ design.T).astype(np.float64)
            predictor = _solve(instruments @ instruments.T, shared).T
            gram = predictor @ shared + np.diag(pulls * scatter[band])
            difference = (terms.after[band] - terms.before[band]) * root
            self.weights[band] = _solve(gram, predictor @ (instruments @ difference))

    def unevenness(self, terms: Terms) -> Floats:
        """For each band, how much haze and gain vary over the frame."""
        gain = self.weights[:, -_GAIN_TERMS - 2 : -2] @ terms.place[:_GAIN_TERMS]
        haze = self.weights[:, : len(POWERS)] @ terms.place
        unevenness: Floats = np.hypot(haze.std(axis=1), gain.std(axis=1))
        return unevenness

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

    def _designs(self, terms: Terms, root: Floats) -> Iterator[Floats]:
        mean = (terms.before + terms.after) / 2
        shared, slopes = self._shared(terms, mean) * root, terms.place[:_GAIN_TERMS] * root
        for band, curvature in zip(mean, terms.curvature, strict=True):
            yield np.vstack([shared, slopes * band, _bend(band) * root, curvature * root])


def _solve(gram: Floats, target: Floats) -> Floats:
    return np.linalg.solve(gram + np.diag(1e-5 * gram.diagonal() + 1e-9), target)


def _bend(mean: Floats) -> Floats:
    """Like m² near zero, but straight further out, where a parabola would run away."""
    bent: Floats = np.sqrt(4 + mean * mean) - 2
    return bent


def light_for(terms: Terms) -> Light:
    """An unfitted model, with the scene's principal components."""
    mean = np.clip(terms.before + terms.after, -8, 8)
    components = np.linalg.eigh(mean @ mean.T)[1].T[-_SEASON_TERMS:].astype(np.float32)
    count = len(POWERS) + len(components) + _GAIN_TERMS + 2
    return Light(components, np.zeros((len(mean), count), np.float32))
