"""The background, pixel by pixel: what outlines are drawn against, and what fills gaps."""

import math
from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Pixels, Window
from ..kernels.tables import background_steps
from ..plan import Plan
from .light import Light, Tone, fit_tone, local_gain
from .shot import Offset, Shot

_TONE_SAMPLES = 600
_WEAKEST_BAND = 0.3  # of the mean band; a dead band's noise must not be blown up


@dataclass(slots=True)
class Background:
    rows: Pixels  # (H, L, W), so that the kernels run along a row of one band
    steps: int  # its counts for each of a frame's
    known: Bools | None  # pixels that have been valid at least once; None for all
    means: Floats  # (L, K), of the known pixels, in the frame's units
    counts: Floats  # (K,)
    unit: Floats  # (L, 1): each band's mean
    brightest: float = 0

    @classmethod
    def of(cls, shot: Shot, plan: Plan) -> "Background":
        height, width, bands = shot.frame.shape
        kind = {"u": np.uint16, "i": np.int16, "f": np.float32}[shot.frame.dtype.kind]
        rows, nothing = np.zeros((height, bands, width), kind), np.empty(0)
        known = None if shot.valid is None else shot.valid.copy()
        background = cls(rows, background_steps(shot.frame), known, nothing, nothing, nothing)
        background.copy_from(shot, shot.overlap, shot.valid)
        background.measure(plan)
        return background

    @property
    def pixels(self) -> Pixels:
        return self.rows.transpose(0, 2, 1)

    @property
    def clipped(self) -> float:
        """Sensors clip just under a power of two, be it 256, 4096 or, for floats, 1."""
        return 0.975 * 2.0 ** math.ceil(math.log2(self.brightest)) if self.brightest else math.inf

    def measure(self, plan: Plan) -> None:
        """Brings the superpixel means up to date with the pixels."""
        self.counts = plan.sizes if self.known is None else count(self.known, plan)
        sums = kernels.pool(self.pixels, plan.ends, self.known)
        self.means = sums / (self.steps * np.maximum(self.counts, 1))
        unit = np.abs(self.means) @ self.counts / max(self.counts.sum(), 1)
        self.unit = np.maximum(unit, _WEAKEST_BAND * unit.mean() or 1)[:, None]

    def copy_from(self, shot: Shot, window: Window, where: Bools | None) -> None:
        target, source = self.pixels[window], shot.crop(window)
        chosen = True if where is None else where[..., None]
        with np.errstate(over="ignore", invalid="ignore"):
            steps = target.dtype.type(self.steps)
            np.multiply(source, steps, out=target, where=chosen, casting="unsafe")

    def discover(self, shot: Shot, plan: Plan) -> Bools | None:
        """Takes in the pixels that are valid for the first time. Returns their superpixels."""
        if self.known is None:
            return None
        new = ~self.known if shot.present is None else shot.present > self.known
        if not new.any():
            return None
        self.copy_from(shot, shot.overlap, new[shot.overlap])
        self.known |= new
        self.known = None if self.known.all() else self.known
        self.measure(plan)
        return count(new, plan) > 0

    def move(self, offset: Offset, plan: Plan) -> None:
        """Puts the background where the camera now looks."""
        known = np.ones(plan.labels.shape, bool) if self.known is None else self.known
        self.known = Shot(known[..., None], known, (-offset[0], -offset[1])).present
        self.rows = np.roll(self.rows, offset, axis=(0, 2))
        self.measure(plan)

    def steady_light(self) -> Light:
        gains = np.ones(self.means.shape[1], np.float32)
        return Light(Tone.gain(self.unit, np.ones_like(self.unit)), gains)

    def fit_light(self, shot: Shot, plan: Plan, means: Floats | None, trusted: Bools) -> Light:
        """The tone curves from a sample of pixels; with the frame's `means`, local gains too."""
        rows, columns = shot.overlap
        sequence = np.arange(_TONE_SAMPLES)
        y = rows.start + sequence * (rows.stop - rows.start) // _TONE_SAMPLES
        x = columns.start + (sequence * 0.618034 % 1 * (columns.stop - columns.start)).astype(int)
        usable = trusted[plan.labels[y, x]]
        if shot.present is not None:
            usable &= shot.present[y, x]
        y, x = y[usable], x[usable]
        before, after = self.pixels[y, x].T / self.steps, shot.at(y, x).astype(np.float64)
        self.brightest = max(self.brightest, float(after.max(initial=0)))
        tone = fit_tone(before, after, self.unit, self.clipped)
        if means is None:
            return Light(tone, self.steady_light().gains)
        expected = np.minimum(tone(self.means), self.clipped / 0.975)
        gains = local_gain(plan, expected / self.unit, means / self.unit, trusted)
        return Light(tone, gains.astype(np.float32))

    def pair(self, shot: Shot, plan: Plan, window: Window, light: Light) -> kernels.Pair:
        table = light.tone.table()
        return kernels.Pair(
            shot.crop(window), self.pixels[window], plan.labels[window], table, light.gains
        )


def count(mask: Bools, plan: Plan) -> Floats:
    """(K,): the set pixels in each superpixel."""
    counts: Floats = kernels.pool(mask.view(np.uint8)[..., None], plan.ends)[0]
    return counts
