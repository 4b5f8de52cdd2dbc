"""Frames of any size that are cheap to make, so that making them doesn't dwarf the detector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

WHITE = {"uint8": 255, "uint16": 4095, "int16": 4095, "float32": 1, "float64": 1}
_NOISE = 0.006  # of white
_SPARE_NOISE = 2**20
_FIELDS = 7  # along each side
_STEP = 0.004  # how far an object goes in a frame, in frame widths


class Footage:
    """Textured fields with sensor noise. All frames share one buffer, as a camera's do.

    A frame's noise is a new stretch of one long table, so each pixel's is fresh every time.
    """

    def __init__(
        self, shape: tuple[int, int, int], dtype: str, planar: bool = False, seed: int = 0
    ) -> None:
        height, width, bands = shape
        self._rng = rng = np.random.default_rng(seed)
        self._white = WHITE[dtype]
        self._ground = (
            np.empty((bands, height, width), dtype).transpose(1, 2, 0)
            if planar
            else np.empty(shape, dtype)
        )
        self._frame = np.empty_like(self._ground)
        fields, texture = _fields(rng, height, width), _texture(rng, height, width)
        brightness = rng.uniform(0.15, 0.55, _FIELDS**2)
        phase = rng.uniform(0, 2 * np.pi, _FIELDS**2)
        for band in range(bands):
            levels = self._white * brightness * (1 + 0.25 * np.sin(phase + 4 * band / bands))
            self._ground[..., band] = levels.astype(np.float32)[fields] * texture
        noise = rng.standard_normal(self._frame.size + _SPARE_NOISE, np.float32)
        noise += 5  # so that an unsigned type holds it
        noise *= _NOISE * self._white
        self._noise = noise.clip(0, out=noise).astype(dtype)
        self._paint = (self._white * np.resize([0.8, 0.05, 0.3], bands)).astype(dtype)
        self._moves = 0

    def quiet(self) -> NDArray[Any]:
        np.add(self._ground, self._fresh_noise(), out=self._frame)
        return self._frame

    def busy(self) -> NDArray[Any]:
        """Two objects, 2% of the pixels together, go to and fro."""
        noise = self._fresh_noise()
        np.add(self._ground, noise, out=self._frame)
        height, width, _ = self._frame.shape
        tall = max(1, round(height / 10))
        wide = max(1, round(0.01 * height * width / tall))
        self._moves += 1
        for lane, start in ((0.2, 0.1), (0.7, 1.3)):
            along = abs((start + self._moves * _STEP) % 2 - 1)
            top, left = int(lane * height), int(along * (width - wide))
            window = np.s_[top : top + tall, left : left + wide]
            self._frame[window] = self._paint + noise[window]
        return self._frame

    def _fresh_noise(self) -> NDArray[Any]:
        start = int(self._rng.integers(_SPARE_NOISE)) * self._noise.itemsize
        frame = self._frame
        return np.ndarray(frame.shape, frame.dtype, self._noise, start, frame.strides)


def _fields(rng: np.random.Generator, height: int, width: int) -> NDArray[np.intp]:
    """Each pixel's field: a grid with winding borders."""
    down, across = np.linspace(0, _FIELDS, height)[:, None], np.linspace(0, _FIELDS, width)
    rows = down + 0.3 * np.sin(2 * across + rng.uniform(0, 6)) + rng.random()
    columns = across + 0.3 * np.sin(3 * down + rng.uniform(0, 6)) + rng.random()
    fields: NDArray[np.intp] = rows.astype(np.intp) % _FIELDS * _FIELDS
    return fields + columns.astype(np.intp) % _FIELDS


def _texture(rng: np.random.Generator, height: int, width: int) -> NDArray[np.float32]:
    texture = np.ones((height, width), np.float32)
    for grain in (2, 7, 23):
        coarse = rng.uniform(-0.06, 0.06, (height // grain + 1, width // grain + 1))
        texture += coarse.repeat(grain, 0).repeat(grain, 1)[:height, :width]
    return texture
