"""Deep slow feature analysis (Du, Ru, Wu and Zhang, 2019).

Two small networks, one for each date, learn features that stay the same on pixels which look
unchanged. Slow feature analysis of those features then gives each pixel a χ² distance.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from ..arrays import Floats, Ints
from ._canonical import standardized
from ._pair import score_pixels

HIDDEN = (32, 32)
FEATURES = 6
SAMPLES = 500
STEPS = 50  # a loss that is driven to zero finds changes no better
STEP_SIZE = 5e-3
RIDGE = 1e-4

# A layer is (2, inputs + 1, outputs): the two networks side by side, with the bias as last row.
Layers = list[Floats]


def dsfa(before: ArrayLike, after: ArrayLike, *, seed: int = 0) -> Floats:
    """The χ² distance between the dates' slow features. `seed` draws weights and samples."""

    def distance(x: Floats, y: Floats) -> Floats:
        rng = np.random.default_rng(seed)
        dates = np.stack([standardized(x), standardized(y)]).astype(np.float32)
        quiet = _looks_unchanged(dates, rng)
        layers = _train(initial_layers(x.shape[1], rng), dates.take(quiet, axis=1))
        parts = np.array_split(dates, 1 + len(x) // 65536, axis=1)  # bounds the hidden layers' size
        features = np.concatenate([_forward(layers, part)[-1] for part in parts], axis=1)
        return _slow_distance(features.astype(np.float64), quiet)

    return score_pixels(distance, before, after)


def initial_layers(bands: int, rng: np.random.Generator) -> Layers:
    """Both networks start alike, so that images which are alike start without a difference."""
    return [
        np.stack([rng.normal(0, 0.1, (inputs + 1, outputs))] * 2).astype(np.float32)
        for inputs, outputs in pairwise((bands, *HIDDEN, FEATURES))
    ]


def loss_and_gradient(layers: Layers, dates: Floats) -> tuple[float, Layers]:
    """tr[(B⁻¹A)²], with A the covariance of the features' difference and B their mean one."""
    outputs = _forward(layers, dates)
    centred = outputs[-1] - outputs[-1].mean(axis=1, keepdims=True)
    of_difference, of_features = _covariances(centred)
    inverse = np.linalg.inv(of_features)
    ratio = inverse @ of_difference
    by_a, by_b = 2 * ratio @ inverse, -2 * ratio @ ratio @ inverse

    pull = 2 * (centred[0] - centred[1]) @ by_a
    slope = ((centred @ by_b + np.stack([pull, -pull])) / dates.shape[1]).astype(dates.dtype)
    gradient: Layers = []
    for layer, (source, output) in zip(layers[::-1], list(pairwise(outputs))[::-1], strict=True):
        slope *= (1 - np.abs(output)) ** 2  # softsign's derivative
        bias = np.ones((1, dates.shape[1]), dates.dtype) @ slope
        gradient.insert(0, np.concatenate([source.mT @ slope, bias], axis=1))
        slope = slope @ layer[:, :-1].mT
    return float(np.trace(ratio @ ratio)), gradient


def _forward(layers: Layers, dates: Floats) -> list[Floats]:
    outputs = [dates]
    for layer in layers:
        linear = outputs[-1] @ layer[:, :-1] + layer[:, -1:]
        outputs.append(linear / (1 + np.abs(linear)))
    return outputs


def _covariances(centred: Floats) -> tuple[Floats, Floats]:
    x, y = centred.astype(np.float64) / np.sqrt(centred.shape[1])
    return (x - y).T @ (x - y), (x.T @ x + y.T @ y) / 2 + RIDGE * np.eye(x.shape[1])


def _looks_unchanged(dates: Floats, rng: np.random.Generator) -> Ints:
    """A sample from the lower of two k-means clusters of the change vectors' lengths."""
    lengths = np.linalg.norm(dates[1] - dates[0], axis=1)
    low = lengths <= np.median(lengths)
    for _ in range(20):
        if low.all():
            break
        low = lengths <= (lengths[low].mean() + lengths[~low].mean()) / 2
    return rng.permutation(np.flatnonzero(low))[:SAMPLES]


def _train(layers: Layers, dates: Floats) -> Layers:
    """Full-batch Adam."""
    moments = [np.zeros((2, *layer.shape), layer.dtype) for layer in layers]
    for step in range(1, STEPS + 1):
        size = STEP_SIZE * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
        gradient = loss_and_gradient(layers, dates)[1]
        for layer, slope, (mean, square) in zip(layers, gradient, moments, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.001 * (slope**2 - square)
            layer -= size * mean / (np.sqrt(square) + 1e-8)
    return layers


def _slow_distance(features: Floats, quiet: Ints) -> Floats:
    centred = features - features[:, quiet].mean(axis=1, keepdims=True)
    variances, directions = eigh(*_covariances(centred[:, quiet]))
    change = (centred[0] - centred[1]) @ directions
    return np.asarray((change**2 / np.maximum(variances, 1e-9)).sum(axis=1))
