import pytest
from outputs.parts import Mosquitto, small_disk

from cpdd.log import faults


@pytest.fixture(autouse=True)
def fresh_faults():
    faults.flush(everything=True)


@pytest.fixture
def broker(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.close()


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk") as disk:
        yield disk


@pytest.fixture
def opened(tmp_path):
    """Opens an output's config, and closes it after the test."""
    outputs = []

    def open_output(config, state_dir=tmp_path):
        outputs.append(config.open("cam0", state_dir))
        return outputs[-1]

    yield open_output
    for output in outputs:
        output.close()
