"""From a frame to superpixel means, whatever part of it is missing."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats
from ..frames import LARGEST_SAMPLE
from ..plan import Plan
from .background import Background
from .shot import Shot

_LEAST_SHARE = 0.25  # of a superpixel's known pixels, for it to count as seen


@dataclass(frozen=True, slots=True)
class Pooled:
    means: Floats  # (L, K)
    variance: Floats  # (K,): of a mean, in units of the whole superpixel's
    seen: Bools


def pool(shot: Shot, plan: Plan, background: Background, checked: bool) -> Pooled | None:
    """None if a pixel may not be a number, unless the valid ones have been `checked` for that."""
    sums = kernels.pool(shot.frame, plan.ends, shot.valid, shot.offset)
    if not checked and not np.abs(sums).max() < LARGEST_SAMPLE / 2:
        return None
    if shot.present is None:
        sums *= 1 / plan.sizes
        return Pooled(sums, np.ones(len(plan.sizes)), plan.sizes > 0)

    missing = ~shot.present if background.known is None else background.known > shot.present
    counts = background.counts
    if missing.any():
        # The mean of a part differs from the whole's by its texture, which the background knows.
        counts = counts - plan.count(missing)
        lost = kernels.pool(background.pixels, plan.ends, missing) / background.steps
        sums += lost - background.means * (background.counts - counts)
    seen = counts > _LEAST_SHARE * background.counts
    counts = np.maximum(counts, 1)
    return Pooled(np.where(seen, sums / counts, background.means), plan.sizes / counts, seen)
