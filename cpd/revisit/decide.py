"""From a residual to changed pixels, through the FIR filter on the graph of pixels."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from ..arrays import Bools, Floats
from ..graph.exact import low_pass
from ..graph.fir import chebyshev_coefficients, fir_filter
from ..settings import Settings
from .compare import Comparison
from .noise import Whitener, robust_whitener
from .relief import Image

_SQUARE = np.ones((3, 3), np.uint8)
_OUTLINE_CHANCE = 0.005  # a change extends over neighbours that noise reaches this rarely
_CLIP = 1.5  # times the threshold; a stronger residual would spill over its outline
_UNEXPLAINED = 0.1  # the share of its energy that a shift by one pixel must leave
_MARGIN = 1.1  # for the noise being an estimate


@dataclass(slots=True)
class Verdict:
    mask: Bools
    margin: Floats  # (H, W): the statistic over its threshold
    energy: Floats  # (H, W): the unfiltered residual's, about 1 for noise, and capped


def strictness(settings: Settings) -> float:
    """What thresholds are raised by. No sensitivity takes them below the noise."""
    return max(1.0, _MARGIN / settings.sensitivity)


def decide(pair: Comparison, settings: Settings) -> Verdict:
    kernels = _kernels(settings.gamma, settings.fir_order)
    chance = settings.false_alarm_rate / (len(kernels) * np.count_nonzero(pair.valid))
    scaled = pair.residual / pair.deviation
    single = robust_whitener(_at_sample(scaled, pair), pair.floor)
    energy = _energy(single, scaled)
    mask, margin = np.zeros_like(pair.valid), np.zeros_like(energy)
    caps = _CLIP**2 * single.limit(chance), single.limit(_OUTLINE_CHANCE)
    for scale, (kernel, cap) in enumerate(zip(kernels, caps, strict=False)):
        cap *= strictness(settings) ** 2
        excess = np.maximum(energy / cap, 1)
        filtered = _filtered(scaled, kernel, excess**-0.5)
        whitener = robust_whitener(_at_sample(filtered, pair), pair.floor)
        statistic = _energy(whitener, filtered) * pair.valid / strictness(settings) ** 2
        del filtered
        fired = statistic > whitener.limit(chance)
        if fired.any():
            fired &= _beyond_a_shift(pair, kernel, whitener)
            outline = statistic > whitener.limit(_OUTLINE_CHANCE)
            if scale:
                outline &= statistic > 0.3 * cv2.dilate(statistic, np.ones((5, 5), np.uint8))
            mask |= _pieces_holding(outline, fired) if not scale else _faint(outline, fired, mask)
        margin = np.maximum(margin, statistic * (1 if scale else excess) / whitener.limit(chance))
    return Verdict(mask, margin, np.minimum(energy, caps[0]) / single.freedom)


def _faint(outline: Bools, fired: Bools, fine: Bools) -> Bools:
    """The wide scale smears, so it outlines only what the fine one has mostly missed."""
    count, labels = cv2.connectedComponents(outline.astype(np.uint8))
    near = cv2.dilate(fine.astype(np.uint8), _SQUARE) > 0
    area, covered, seeds = (
        np.bincount(labels[part & outline], minlength=count)
        for part in (outline, near, fired & ~near)
    )
    faint: Bools = ((seeds > 0) & (covered < 0.8 * area))[labels]
    return faint


@cache
def _kernels(gamma: float, order: int) -> tuple[Floats, ...]:
    """The fine scale is the filter itself; the wide one adds sums over neighbourhoods.

    Each pixel has the same eight neighbours, so the filter is a convolution with its response to
    an impulse.
    """
    impulse = np.pad(np.ones((1, 1)), order)
    neighbours = (_SQUARE - np.pad([[1]], 1)) / 8
    fine = fir_filter(
        chebyshev_coefficients(low_pass(gamma), order),
        lambda signal: cv2.filter2D(signal, -1, neighbours, borderType=cv2.BORDER_CONSTANT),
        impulse,
    )
    fine /= fine.sum()
    if not order:
        return (fine,)
    wide = cv2.blur(cv2.blur(np.pad(fine, 3), (3, 3)), (3, 3))[3:-3, 3:-3]
    return fine, wide / wide.sum()


def _filtered(bands: Floats, kernel: Floats, weight: Floats | float = 1.0) -> Floats:
    filtered = np.empty_like(bands)
    for band, out in zip(bands, filtered, strict=True):
        cv2.filter2D(band * weight, -1, kernel, dst=out, borderType=cv2.BORDER_CONSTANT)
    return filtered


def _at_sample(bands: Floats, pair: Comparison) -> Floats:
    return bands.reshape(len(bands), -1)[:, pair.sample]


def _energy(whitener: Whitener, bands: Floats) -> Floats:
    energy = np.zeros(bands.shape[1:], np.float32)
    for row in whitener.matrix:
        energy += np.square(np.tensordot(row, bands, 1))
    return energy


def _beyond_a_shift(pair: Comparison, kernel: Floats, whitener: Whitener) -> Bools:
    """Where one date's value lies outside all that the other shows within a pixel."""
    energy, outside = np.zeros_like(pair.deviation), np.zeros((2, *pair.valid.shape), np.float32)
    for row in whitener.matrix:
        before, residual = (
            cv2.filter2D(np.tensordot(row, bands, 1), -1, kernel)
            for bands in (pair.before, pair.residual)
        )
        after = before + residual
        outside[0] += np.square(_outside(after, before))
        outside[1] += np.square(_outside(before, after))
        energy += np.square(residual)
    least = np.maximum(_UNEXPLAINED * energy, whitener.limit(_OUTLINE_CHANCE) * pair.deviation**2)
    beyond: Bools = outside.max(axis=0) > least
    return beyond


def _outside(values: Image, around: Image) -> Floats:
    distance: Floats = values - np.clip(
        values, cv2.erode(around, _SQUARE), cv2.dilate(around, _SQUARE)
    )
    return distance


def _pieces_holding(mask: Bools, seeds: Bools) -> Bools:
    count, labels = cv2.connectedComponents(mask.astype(np.uint8))
    held: Bools = (np.bincount(labels[seeds & mask], minlength=count) > 0)[labels]
    return held
