"""The centralized graph Fourier scan statistic (Sharpnack, Rinaldo and Singh, 2016).

    r = ‖g(x)‖,    g(x) = Σₙ₌₂ h(μₙ) (uₙᵀx) uₙ,    u₁ ∝ degree^½.

It says whether some well-connected cluster of vertices stands out, but not which.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats
from .exact import low_pass
from .fir import chebyshev_coefficients, fir_filter


def sparse_shift(weights: Any) -> Callable[[Floats], Floats]:
    """x ↦ D^-½ W D^-½ x, for the filters. A vertex without edges keeps its value."""
    matrix = _adjacency(weights)
    degree = matrix.sum(axis=1)
    scale = sparse.diags_array(np.where(degree > 0, degree, 1.0) ** -0.5)
    shift = (scale @ matrix @ scale + sparse.diags_array((degree == 0) * 1.0)).tocsr()
    return lambda signal: np.asarray(shift @ signal)


def centralized_gfss(weights: Any, signal: Floats, gamma: float, order: int = 64) -> float:
    """r for an (N, N) adjacency matrix, sparse or not, through a FIR filter of this `order`.

    `signal` is (N,), or (N, L) for the norm over all bands.
    """
    matrix = _adjacency(weights)
    if len(signal) != matrix.shape[0]:
        raise ValueError(f"the graph has {matrix.shape[0]} vertices, the signal {len(signal)}")
    if not gamma > 0:
        raise ValueError(f"gamma must be above 0, not {gamma}")
    degree = matrix.sum(axis=1)
    first = np.sqrt(degree / (degree.sum() or 1))
    rest = signal - np.multiply.outer(first, first @ signal)
    coefficients = chebyshev_coefficients(low_pass(gamma), order)
    return float(np.linalg.norm(fir_filter(coefficients, sparse_shift(matrix), rest)))


def _adjacency(weights: Any) -> Any:
    matrix = sparse.csr_array(weights, dtype=np.float64)
    if (
        matrix.shape != matrix.shape[::-1]
        or abs(matrix - matrix.T).sum() > 1e-9 * abs(matrix).sum()
    ):
        raise ValueError("the graph's weights must be a symmetric matrix")
    if not (np.isfinite(matrix.data) & (matrix.data >= 0)).all():
        raise ValueError("the graph's weights must be finite and not negative")
    return matrix
