"""Frames from a ZeroMQ socket."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import BadFrame
from ..frame import Frame
from ..raw import RawSteps
from .backlog import Backlog
from .base import Source
from .receiver import Receiver
from .wire import parse_message

if TYPE_CHECKING:
    from .config import ZmqSourceConfig

_DRAIN_SECONDS = 0.005
_LONGEST_DRAIN = 1024  # messages, so that a flood can't keep the detector waiting


class EveryFrame(Source):
    """Takes a message only when the detector is ready, which pushes back on the sender."""

    def __init__(self, config: "ZmqSourceConfig", state_dir: Path | None) -> None:
        self._steps = RawSteps(config.raw, state_dir)
        self._max_mib = config.max_mib
        self._receiver = Receiver(config, deep_queue=False)
        self.endpoint = self._receiver.endpoint

    def read(self, timeout: float) -> Frame | None:
        if (parts := self._receiver.receive(timeout)) is None:
            return None
        try:
            frame = parse_message(parts, self._max_mib).frame()
        except BadFrame:
            self._steps.miss()
            raise
        return self._steps.apply(frame)

    def close(self) -> None:
        self._receiver.close()


class NewestFrame(Source):
    """Keeps the socket drained, so that no queue, here or at the sender, fills with old frames.

    The loop reads the socket itself, which spares each frame a hand-over between threads. A
    thread stands in while the detector works.
    """

    def __init__(self, config: "ZmqSourceConfig", state_dir: Path | None) -> None:
        self._steps = RawSteps(config.raw, state_dir)
        self._max_mib = config.max_mib
        self._receiver = Receiver(config, deep_queue=True)
        self.endpoint = self._receiver.endpoint
        self._backlog = Backlog()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._stand_in, name="zmq source", daemon=True)
        self._thread.start()

    def read(self, timeout: float) -> Frame | None:
        with self._lock:
            self._drain(0 if self._backlog else timeout)
            self.skipped = self._backlog.skipped
            if not self._backlog:
                return None
            message = self._backlog.take()
        return self._steps.apply(message.frame())

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._receiver.close()

    def _stand_in(self) -> None:
        while not self._closed.wait(_DRAIN_SECONDS):
            with self._lock:
                self._drain(0)

    def _drain(self, timeout: float) -> None:
        for _ in range(_LONGEST_DRAIN):
            if (parts := self._receiver.receive(timeout)) is None:
                return
            try:
                self._backlog.add(parse_message(parts, self._max_mib))
            except BadFrame as error:
                self._backlog.add_broken(error)
            timeout = 0
