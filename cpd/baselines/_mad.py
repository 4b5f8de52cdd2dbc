"""Multivariate alteration detection (Nielsen et al., 1998) and its reweighted form (2007)."""

from numpy.typing import ArrayLike

from ..arrays import Floats
from ._canonical import fit_alteration
from ._pair import score_pixels


def mad(before: ArrayLike, after: ArrayLike) -> Floats:
    """Σ Mᵢ² / var Mᵢ, where Mᵢ is the difference of the i-th pair of canonical variates.

    No affine map of either image's bands alters it.
    """
    return score_pixels(lambda x, y: fit_alteration(x, y).chi_square(x, y), before, after)


def irmad(before: ArrayLike, after: ArrayLike) -> Floats:
    """`mad`, fitted again and again on the pixels that look unchanged, until it settles."""
    return score_pixels(
        lambda x, y: fit_alteration(x, y, rounds=30).chi_square(x, y), before, after
    )
