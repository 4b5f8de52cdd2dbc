"""Is this still the view that was learned?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Bools, Floats
from ..plan import Plan

Sight = Literal["clear", "doubtful", "lost", "still_lost", "restored", "given_up"]

_LOST_AFTER = 3  # frames; fewer are damaged frames
_RELEARN_AFTER = 60
_RELEARN_BLANK_AFTER = 250  # darkness or a cover: there is nothing else to watch meanwhile
_SUDDEN = 0.15  # of the frame, newly fired: wait for the next frame to show it too
_FAINTEST_BORDER = 0.03
_DIMMEST = 0.15


@dataclass(slots=True)
class View:
    strange_frames: int = 0
    fired_share: float = 0

    @property
    def lost(self) -> bool:
        return self.strange_frames >= _LOST_AFTER

    def judge(self, plan: Plan, before: Floats, after: Floats, fired: Bools, seen: Bools) -> Sight:
        """`before` and `after` are the superpixels' brightness, in units of the scene's mean."""
        if not seen.any():
            return "still_lost" if self.lost else "clear"
        share = np.count_nonzero(fired) / np.count_nonzero(seen)
        sudden, self.fired_share = share > self.fired_share + _SUDDEN, float(share)
        gain = after[seen].mean() / max(before[seen].mean(), 1e-9)
        lit = _DIMMEST < gain < 1 / _DIMMEST or before[seen].mean() < 0.5
        kept = _borders_kept(plan, before, after / max(gain, 1e-9), seen)
        needed = 0.45 if self.lost else 0.3
        if lit and (share < 0.8 if kept is None else kept > needed):
            restored, self.strange_frames = self.lost, 0
            return "restored" if restored else "doubtful" if sudden else "clear"

        self.strange_frames += 1
        blank = gain <= _DIMMEST or after[seen].std() < _FAINTEST_BORDER * gain
        if self.strange_frames >= (_RELEARN_BLANK_AFTER if blank else _RELEARN_AFTER):
            return "given_up"
        if self.strange_frames == _LOST_AFTER:
            return "lost"
        return "still_lost" if self.lost else "doubtful"


def _borders_kept(plan: Plan, before: Floats, after: Floats, seen: Bools) -> float | None:
    """The share of the steps between neighbours that are still there; None for a plain scene."""
    neighbour = plan.shift.neighbours[plan.shift.starts[:-1]]
    step, now = before - before[neighbour], after - after[neighbour]
    marked = (np.abs(step) > _FAINTEST_BORDER) & seen & seen[neighbour]
    if np.count_nonzero(marked) < max(12, np.count_nonzero(seen) // 8):
        return None
    ratio = now[marked] / step[marked]
    return float(np.count_nonzero((ratio > 0.5) & (ratio < 2)) / len(ratio))
