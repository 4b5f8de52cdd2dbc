"""Sets a registered pass against the reference: what is left, and how much noise to expect."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Bools, Floats, Ints
from .light import Light, Terms, Units, chunks, common_units, curvature_of, light_for
from .noise import Whitener, robust_whitener, variance_weights
from .sampling import sample_of
from .view import View

_PLAIN_ROUNDS, _FULL_ROUNDS = 2, 5


@dataclass(slots=True)
class Comparison:
    """All images are (L, H, W), in standard units."""

    before: Floats
    after: Floats
    curvature: Floats
    units: tuple[Units, Units]
    light: Light
    valid: Bools  # seen on both dates
    sample: Ints
    residual: Floats  # zero where not valid
    deviation: Floats  # (H, W): the noise here, relative to the scene's
    floor: Floats  # (L,): the least noise

    def terms(self, pixels: Ints) -> Terms:
        return Terms.at(pixels, self.before, self.after, self.curvature)


def compare(
    reference: View, view: View, known: Floats, contrast: float, noise: float
) -> Comparison:
    """Takes over both views' bands.

    `known` is each pixel's relative variance as far as earlier passes tell. The noise is taken as
    no less than `contrast` times the scene's spread, nor than `noise` in the frame's units.
    """
    valid = reference.valid & view.valid
    sample = _telling_sample(reference.bands, view.bands, valid)
    before, after = reference.bands, view.bands
    units = common_units(*(bands.reshape(len(bands), -1)[:, sample] for bands in (before, after)))
    limits = np.array(
        [
            (date.limits - unit.centre) / unit.spread
            for date, unit in zip((reference, view), units, strict=True)
        ]
    )[..., None]
    units[0].apply(before)
    units[1].apply(after)
    floor = np.maximum(contrast, noise / units[1].spread)

    curvature = curvature_of(before, after, valid)
    terms = Terms.at(sample, before, after, curvature)
    causes = _causes_of_noise(before, reference.valid) * known
    light, weights = _fit(terms, limits, causes.reshape(len(causes), -1)[:, sample], floor)
    residual = np.zeros_like(before)
    for pixels in chunks(np.flatnonzero(valid)):
        terms = Terms.at(pixels, before, after, curvature)
        residual.reshape(len(residual), -1)[:, pixels] = _unclipped(light, terms, limits)
    deviation = np.sqrt(np.tensordot(weights, causes, 1))
    return Comparison(
        before, after, curvature, units, light, valid, sample, residual, deviation, floor
    )


def _telling_sample(before: Floats, after: Floats, valid: Bools) -> Ints:
    """Leaves out padding and burnt-out areas, which would pass for ground without noise."""
    lively = valid.copy()
    for bands in (before, after):
        lively[:, 1:] &= (bands[:, :, 1:] != bands[:, :, :-1]).any(axis=0)
    return sample_of(lively if np.count_nonzero(lively) > 0.15 * np.count_nonzero(valid) else valid)


def _causes_of_noise(before: Floats, seen: Bools) -> Floats:
    """Noise may grow with darkness, with brightness, and with the slope that a shift would show."""
    brightness = np.clip(before.mean(axis=0) / 5 + 0.5, 0.02, None)
    slope = np.zeros_like(brightness)
    for band in before:
        slope += np.square(cv2.morphologyEx(band, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
    slope *= cv2.erode(seen.astype(np.uint8), np.ones((3, 3), np.uint8))
    return np.array([np.maximum(1 - brightness, 0.02), brightness, slope])


def _fit(terms: Terms, limits: Floats, causes: Floats, floor: Floats) -> tuple[Light, Floats]:
    """Fits light and noise in turns, each time to the ground that the last turn found unchanged."""
    light = light_for(terms)
    weights = np.array([1, 1, 0], np.float32) / causes[:2].sum(axis=0).mean()
    residual = terms.after - terms.before
    whitener = robust_whitener(residual, floor)
    unclipped = ~np.any(_clipped(terms, limits), axis=(0, 1, 2))
    for turn in range(_PLAIN_ROUNDS + _FULL_ROUNDS):
        variance = weights @ causes
        scaled = residual / np.sqrt(variance)
        ordinary = whitener.ordinary(whitener.energy(scaled))
        light.fit(terms, ordinary * (unclipped + 1e-3) / variance, plain=turn < _PLAIN_ROUNDS)
        residual = _unclipped(light, terms, limits)
        whitener = Whitener.fit((residual / np.sqrt(variance))[:, ordinary], floor)
        if turn >= _PLAIN_ROUNDS:
            weights = variance_weights(causes[:, ordinary], whitener.energy(residual[:, ordinary]))
            whitener = Whitener.fit((residual / np.sqrt(weights @ causes))[:, ordinary], floor)
    return light, weights


def _clipped(terms: Terms, limits: Floats) -> list[tuple[Bools, Bools]]:
    dates = zip((terms.before, terms.after), limits, strict=True)
    return [(values <= low, values >= high) for values, (low, high) in dates]


def _unclipped(light: Light, terms: Terms, limits: Floats) -> Floats:
    """A clipped value says only "at least this much", so a residual that way is none."""
    residual = light.residual(terms)
    (was_low, was_high), (is_low, is_high) = _clipped(terms, limits)
    residual[np.where(residual > 0, was_high | is_low, was_low | is_high)] = 0
    return residual
