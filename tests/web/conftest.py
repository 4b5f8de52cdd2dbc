import numpy as np
import pytest

from cpdd.config import Config
from cpdd.frame import Frame
from cpdd.watch import Watcher


@pytest.fixture
def play():
    """Runs 20 frames through a real detector, with a square in frames 13 to 16 in band 4."""

    def play(viewer, config=None, **fields):
        rng = np.random.default_rng(0)
        ground = np.add.outer(np.arange(48), np.arange(64))[..., None] * 4 + np.arange(1000, 1005)
        watcher = Watcher(config or Config(), viewer.publish)
        for number in range(20):
            pixels = (ground + rng.normal(0, 3, ground.shape)).astype(np.uint16)
            if 13 <= number <= 16:
                pixels[10:30, 20:40, 3] += 1500
            viewer.see(*watcher.see(Frame(pixels, **fields), number, now=number))
            pixels[:] = 0  # as a camera reuses its buffer
            yield number
        watcher.scenes.close()

    return play
