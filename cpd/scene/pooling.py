"""From a frame to superpixel means, whatever part of it is missing."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats
from ..frames import LARGEST_SAMPLE
from ..plan import Plan
from .background import Background
from .shot import Shot

_LEAST_SHARE = 0.25  # of a superpixel's known pixels, for it to count as seen


class Pooled(NamedTuple):
    means: Floats  # (L, K)
    variance: Floats  # (K,): of a mean, in units of the whole superpixel's
    seen: Bools
    fresh: Bools | None = None  # with pixels that were never valid before; they count as unseen

    def is_numbers(self) -> bool:
        """False if a pixel may have been no number."""
        return bool(np.abs(self.means).max() < LARGEST_SAMPLE / 1e6)


def pool(shot: Shot, plan: Plan, background: Background, fresh: Bools | None = None) -> Pooled:
    sums = kernels.pool(shot.frame, plan.ends, shot.valid, shot.offset)
    if shot.present is None:
        sums /= plan.sizes
        seen = plan.sizes > 0 if fresh is None else ~fresh
        return Pooled(sums, np.ones(len(seen)), seen, fresh)

    missing = ~shot.present if background.known is None else background.known > shot.present
    counts = background.counts
    if missing.any():
        # The mean of a part differs from the whole's by its texture, which the background knows.
        counts = counts - plan.count(missing)
        lost = kernels.pool(background.pixels, plan.ends, missing) / background.steps
        sums += lost - background.means * (background.counts - counts)
    seen = counts > _LEAST_SHARE * background.counts
    counts = np.maximum(counts, 1)
    means = np.where(seen, sums / counts, background.means)
    return Pooled(means, plan.sizes / counts, seen if fresh is None else seen & ~fresh, fresh)
