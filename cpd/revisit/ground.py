"""What is remembered of a scene: one frame, and a few planes that compress to almost nothing."""

import zlib
from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from .compare import Comparison
from .relief import Image
from .sampling import chunks
from .view import View

_CELL = 4  # the side of the squares for which noise is learned over time
_PRIOR_PASSES = 3  # what the estimate across space counts for against the one over time
_NOISE_MEMORY = 10  # passes


@dataclass(slots=True)
class Counts:
    """A plane of whole numbers that is mostly even, deflated."""

    data: bytes

    @staticmethod
    def of(plane: Ints) -> "Counts":
        return Counts(zlib.compress(plane.astype("<u2").tobytes(), 3))

    def plane(self, size: tuple[int, ...]) -> Ints:
        return np.frombuffer(zlib.decompress(self.data), "<u2").reshape(size).astype(np.int32)


@dataclass(slots=True)
class Ground:
    """The reference, with the pixels and in the light of the first pass."""

    bands: Pixels  # (L, H, W), in the frames' own type; float64 is kept as float32
    limits: Floats  # where the first pass clipped
    looks: Counts  # the passes averaged in each pixel; 0 for ground never seen
    unrest: Floats  # for each cell, its variance over time relative to the scene's
    passes: int = 1
    level: float = 0.0  # the scene's noise over time, were the reference free of it

    @staticmethod
    def first_seen(view: View, dtype: np.dtype[np.generic]) -> "Ground":
        kept = view.bands.astype(np.float32 if dtype.kind == "f" else dtype)
        cells = [-(-side // _CELL) for side in view.valid.shape]
        return Ground(kept, view.limits, Counts.of(view.valid * 1), np.ones(cells, np.float16))

    @property
    def size(self) -> tuple[int, int]:
        return self.bands.shape[1], self.bands.shape[2]

    def view(self) -> View:
        return View(self.bands.astype(np.float32), self.looks.plane(self.size) > 0, self.limits)

    def variance(self) -> Floats:
        """Of a pass less the reference, relative to the scene's: less for each look averaged."""
        looks = np.maximum(self.looks.plane(self.size), 1).astype(np.float32)
        variance: Floats = (1 + 1 / looks) * self._unrest_by_pixel()
        return variance

    def usual_level(self, tested: Bools) -> float:
        """The noise that earlier passes lead one to expect of this one; 0 if there were none."""
        return self.level * self._blend(tested)

    def learn(self, pair: Comparison, steady: Bools, fresh: Bools, rate: float) -> None:
        """Average the pass in where the ground is `steady`, and take it whole where `fresh`."""
        looks = np.minimum(self.looks.plane(self.size) + steady, min(round(1 / rate), 1000))
        weight = (steady / np.maximum(looks, min(2, 1 / rate))).astype(np.float32)
        units = pair.units[0]
        for band, kept in enumerate(self.bands):
            kept[:] = self._storable(kept + pair.residual[band] * weight * units.spread[band])
        for pixels in chunks(fresh):
            values = pair.light.translate(pair.terms(pixels)).T * units.spread + units.centre
            self.bands.reshape(len(self.bands), -1)[:, pixels] = self._storable(values.T)
        self.looks = Counts.of(np.where(fresh, 1, looks))
        self.passes += 1

    def learn_noise(self, level: float, energy: Floats, tested: Bools) -> None:
        """From a pass's noise as a whole, and each pixel's `energy` relative to the expected."""
        level /= self._blend(tested)
        self.level = (self.level * level) ** 0.5 or level
        expected = np.maximum(self.unrest, 1).astype(np.float32)
        total, share = (
            cv2.blur(cv2.resize(plane, expected.shape[::-1], interpolation=cv2.INTER_AREA), (3, 3))
            for plane in (energy * tested, tested.astype(np.float32))
        )
        rate = 1 / min(_PRIOR_PASSES + self.passes, _NOISE_MEMORY)
        unrest = self.unrest + rate * (total * expected - share * self.unrest)
        self.unrest = np.minimum(unrest, 1e4).astype(np.float16)

    def _blend(self, tested: Bools) -> float:
        """What the reference's own noise adds to a pass's."""
        return float(np.sqrt(1 + 1 / self.looks.plane(self.size)[tested].mean()))

    def _unrest_by_pixel(self) -> Image:
        cells = np.maximum(self.unrest, 1).astype(np.float32)
        return cv2.resize(cells, self.size[::-1], interpolation=cv2.INTER_LINEAR)

    def _storable(self, values: Floats) -> Floats:
        if self.bands.dtype.kind == "f":
            return values
        bounds = np.iinfo(self.bands.dtype)
        return np.clip(np.rint(values), bounds.min, bounds.max)
