import numpy as np
import pytest

from cpdd.files import FileOptions, find_captures, read_captures
from cpdd.log import faults


@pytest.fixture(autouse=True)
def no_earlier_faults():
    faults.flush(everything=True)


@pytest.fixture
def read():
    """All that `cpd detect` would get from some files: frames, and `BadFrame`s."""

    def read(*inputs, **keys):
        options = FileOptions(**keys)
        return list(read_captures(find_captures(inputs, options), options))

    return read


@pytest.fixture
def cube():
    return np.random.default_rng(0).integers(1, 60000, (40, 48, 5), np.uint16)


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()
