"""Generated scenes. Light is (H, W, L) float32 with white at 1; a `Camera` makes frames of it."""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

SIZE = (120, 160)
NOISE = 2 / 255


def clouds(rng, size, grain):
    """A smooth random field of variance 1, whose features are about `grain` pixels wide."""
    coarse = rng.standard_normal([length // grain + 3 for length in size], np.float32)
    field = cv2.resize(coarse, None, fx=grain, fy=grain, interpolation=cv2.INTER_CUBIC)
    return field[grain : grain + size[0], grain : grain + size[1]] / 0.85


def material(rng, bands, brightness):
    """A smooth spectrum."""
    knots = brightness * rng.uniform(0.7, 1.3, 4)
    return np.interp(np.linspace(0, 3, bands), range(4), knots).astype(np.float32)


def landscape(seed=0, size=SIZE, bands=4):
    """Fields with ragged borders, sheds with sharp corners, and texture at three scales."""
    rng = np.random.default_rng(seed)
    rows, columns = np.indices(size) + np.array([3 * clouds(rng, size, 12) for _ in "yx"])
    centres = rng.uniform(0, size, (14, 2))
    fields = np.argmin([np.hypot(rows - y, columns - x) for y, x in centres], axis=0)
    levels = rng.permutation(np.linspace(0.15, 0.68, len(centres)))
    light = np.array([material(rng, bands, level) for level in levels])[fields]
    for y, x in rng.integers(0, size, (size[0] * size[1] // 1200, 2)):
        height, width = rng.integers(3, 12, 2)
        light[y : y + height, x : x + width] = material(rng, bands, rng.uniform(0.08, 0.75))
    roughness = rng.uniform(0.02, 0.08, len(centres)).astype(np.float32)[fields]
    texture = roughness * (clouds(rng, size, 2) + clouds(rng, size, 5)) + clouds(rng, size, 30) / 25
    return blur(light * (1 + texture[..., None]), 0.6)


def blur(light, sigma):
    return gaussian_filter(light, sigma, axes=(0, 1))


def box(size, x, y, width=24, height=18):
    mask = np.zeros(size[:2], bool)
    mask[max(y, 0) : max(y + height, 0), max(x, 0) : max(x + width, 0)] = True
    return mask


def disc(size, x, y, radius):
    rows, columns = np.indices(size[:2])
    return np.hypot(rows - y, columns - x) <= radius


def with_object(light, mask):
    """`light` with a painted thing on `mask`, whose stripes travel with it."""
    rows, columns = np.nonzero(mask)
    if not len(rows):
        return light
    paint = np.resize(np.float32([0.7, 0.1, 0.25, 0.55]), light.shape[2])
    light = light.copy()
    light[mask] = np.outer(1 + 0.08 * np.sin(columns.max() - columns), paint)
    return light


class Camera:
    """Adds fresh noise to every frame; an integer type also rounds, and clips at `white`."""

    def __init__(self, seed=0, noise=NOISE, dtype=np.uint8, white=255):
        self.rng = np.random.default_rng(seed)
        self.noise, self.dtype, self.white = noise, np.dtype(dtype), white

    def __call__(self, light):
        frame = self.white * (light + self.noise * self.rng.standard_normal(light.shape, "f4"))
        if self.dtype.kind != "f":
            frame = frame.round().clip(0, self.white)
        return frame.astype(self.dtype)

    def film(self, light, frames):
        return (self(light) for _ in range(frames))


def web(rng, width=384, bands=200):
    """The endless lines, (1, W, L), of a paper web under a lamp that is weaker at its ends."""
    lamp = 1 - 0.3 * np.linspace(-1, 1, width, dtype=np.float32) ** 2
    paper = np.outer(lamp, material(rng, bands, 0.55))
    while True:
        fibres = 1 + 0.01 * clouds(rng, (1, width), 3)
        yield paper * fibres[..., None]
