"""The paper's graph filter by eigendecomposition: what every approximation is tested against."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats

Response = Callable[[Floats], Floats]


def low_pass(gamma: float) -> Response:
    """h(μ) = min(1, √(γ/μ)), with h(0) = 1."""
    return lambda frequency: np.sqrt(gamma / np.maximum(frequency, gamma))


def normalized_laplacian(weights: Floats) -> Floats:
    """I − D^-½ W D^-½ for a dense W. A vertex without edges has frequency 0."""
    degree = weights.sum(axis=1)
    scale = np.where(degree > 0, degree, 1.0) ** -0.5
    laplacian: Floats = np.diag((degree > 0) * 1.0) - scale[:, None] * weights * scale
    return laplacian


def exact_filter(weights: Floats, response: Response) -> Floats:
    """The N × N matrix Σ h(μₙ) uₙuₙᵀ, the first eigenvector included. It takes O(N³)."""
    frequencies, vectors = np.linalg.eigh(normalized_laplacian(weights))
    matrix: Floats = (vectors * response(frequencies)) @ vectors.T
    return matrix
