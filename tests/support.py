"""Small tools for every test."""

import os
import socket
import time

import pytest


def require(found, reason):
    """A real part that is missing skips the test, but fails it where all must be present."""
    if not found:
        (pytest.fail if os.environ.get("CPD_REQUIRE_ALL") else pytest.skip)(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain for {condition}"
        time.sleep(0.02)
    return value
