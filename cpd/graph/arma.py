"""The ARMA graph filter, in parallel form (Isufi, Loukas, Simonetto and Leus, 2017).

With the shift A = I − L, each branch repeats y ← ψ A y + φ x, and the output is c x plus all
branches. Once they have settled, the response is

    c + Σ φ / (1 − ψ (1 − μ)).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Floats
from .exact import Response

_Complexes: TypeAlias = np.ndarray[Any, np.dtype[np.complex128]]

_LARGEST_FEEDBACK = 0.9  # a branch settles like |ψ|ᵗ, and not at all from 1 on


@dataclass(frozen=True)
class ArmaCoefficients:
    feedback: _Complexes  # ψ, real or in conjugate pairs
    gains: _Complexes  # φ
    direct: float  # c

    def response(self, frequencies: Floats) -> Floats:
        branches = self.gains / (1 - np.outer(1 - frequencies, self.feedback))
        return np.asarray(self.direct + branches.sum(axis=1).real)

    def exchanges(self, tolerance: float = 1e-3) -> int:
        """The shifts that bring the output within `tolerance` · ‖x‖ of its steady state."""
        sizes = np.abs(self.feedback)
        left = (np.abs(self.gains) * sizes / (1 - sizes)).sum()
        return math.ceil(math.log(tolerance / left, sizes.max())) if left > tolerance else 0


def arma_coefficients(response: Response, order: int) -> ArmaCoefficients:
    """A least-squares fit to `response` over μ in [0, 2], with `order` stable branches."""
    # Chebyshev's nodes weigh the spectrum as the FIR filter's series does.
    frequencies = 1 - np.cos(np.pi * (np.arange(256) + 0.5) / 256)
    wanted = response(frequencies)

    def fit(reflections: Floats) -> ArmaCoefficients:
        feedback = _LARGEST_FEEDBACK * _stable_roots(reflections)
        basis = 1 / (1 - np.outer(1 - frequencies, np.append(feedback, 0)))
        weights = np.linalg.lstsq(basis, wanted, rcond=1e-6)[0]
        return ArmaCoefficients(feedback, weights[:-1], float(weights[-1].real))

    reflections = np.zeros(0)
    for _ in range(order):  # each order starts from the one below
        reflections = least_squares(
            lambda trial: fit(trial).response(frequencies) - wanted,
            np.append(reflections, -0.1),
            bounds=(-1, 1),
            max_nfev=50,
        ).x
    return fit(reflections)


def arma_filter(
    coefficients: ArmaCoefficients,
    shift: Callable[[Floats], Floats],
    signal: Floats,
    tolerance: float = 1e-3,
) -> Floats:
    """Run the branches until they settle. `shift(x)` is A x, for complex x too."""
    filtered: Floats = coefficients.direct * signal
    exchanges = coefficients.exchanges(tolerance)
    for feedback, gain in zip(coefficients.feedback, coefficients.gains, strict=True):
        branch = fed = gain * signal
        for _ in range(exchanges):
            branch = feedback * shift(branch) + fed
        filtered = filtered + branch.real
    return filtered


def _stable_roots(reflections: Floats) -> _Complexes:
    """Levinson's recursion: any coefficients in [−1, 1] give roots within the unit circle."""
    polynomial = np.ones(1)
    for reflection in reflections:
        polynomial = np.append(polynomial, 0)
        polynomial = polynomial + reflection * polynomial[::-1]
    return np.roots(polynomial).astype(np.complex128)
