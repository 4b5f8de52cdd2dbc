"""The socket of the ZeroMQ source: its queue, its replies and its lost connections."""

import sys
import time
from typing import TYPE_CHECKING

import zmq

from ..curve import attach
from ..errors import Failure
from ..log import fault
from .wire import MAX_PARTS

if TYPE_CHECKING:
    from .config import ZmqSourceConfig

_KINDS = {"pull": zmq.PULL, "sub": zmq.SUB, "rep": zmq.REP}
_CHORE_SECONDS = 0.1
_RECONNECT_SECONDS = 0.5
_QUEUE_BYTES, _LONGEST_QUEUE = 2 << 20, 256
_DONT_WAIT = int(zmq.DONTWAIT)


class Receiver:
    """Not thread-safe."""

    def __init__(self, config: "ZmqSourceConfig", deep_queue: bool) -> None:
        """A `deep_queue` holds many small messages: only for a caller that is never away long."""
        self._config = config
        self._deep_queue = deep_queue
        self._replies = config.socket == "rep"
        self._largest = 0  # of the messages since the last chores
        self._chores_due = 0.0
        self._lost_at: float | None = None
        self._context = zmq.Context()
        self._socket = socket = self._context.socket(_KINDS[config.socket])
        socket.rcvhwm = self._depth = 1
        socket.linger = 100 if self._replies else 0
        socket.maxmsgsize = int(config.max_mib * 2**20)
        # A peer whose power was cut says nothing, and would be waited for without end.
        socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 10
        socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 5, 4
        if config.socket == "sub":
            socket.subscribe(config.topic)
        self._events = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED)
        self._poller = zmq.Poller()
        self._poller.register(socket, zmq.POLLIN)
        try:
            self.endpoint = attach(
                socket, config.endpoint, connect=config.connect, curve=config.curve
            )
        except Failure:
            self.close()
            raise

    def receive(self, timeout: float) -> list[memoryview] | None:
        """The parts of the next message, uncopied."""
        if time.monotonic() >= self._chores_due:
            self._do_chores()
        if not self._poller.poll(timeout * 1000):
            return None
        try:
            part = self._socket.recv(_DONT_WAIT, copy=False)
        except zmq.Again:  # REP drops a request that has no envelope
            return None
        parts = [part.buffer]
        while part.more:
            part = self._socket.recv(copy=False)
            if len(parts) <= MAX_PARTS:
                parts.append(part.buffer)
        if self._replies:
            self._socket.send(b"OK")
        self._largest = max(self._largest, *map(len, parts))
        if self._largest * self._depth > 2 * _QUEUE_BYTES and self._depth > 1:
            self._size_queue()
        return parts

    def close(self) -> None:
        self._socket.disable_monitor()
        self._events.close(linger=0)
        self._socket.close()
        self._context.term()

    def _do_chores(self) -> None:
        now = time.monotonic()
        self._chores_due = now + _CHORE_SECONDS
        if self._deep_queue and self._largest:
            self._size_queue()
            self._largest = 0
        while self._events.poll(0):
            event = int.from_bytes(self._events.recv_multipart()[0][:2], sys.byteorder)
            self._lost_at = now if event == zmq.EVENT_DISCONNECTED else None
            if event == zmq.EVENT_DISCONNECTED:
                # ZeroMQ does not tell the two apart.
                limit = f"the limit of {self._config.max_mib:g} MiB (max_mib)"
                fault("sender", f"a sender left, or was dropped for a part over {limit}")
        lost = self._lost_at is not None and now - self._lost_at > _RECONNECT_SECONDS
        if lost and self._config.connect and not self._poller.poll(0):
            # ZeroMQ connects again by itself, but not to a peer that it has dropped.
            self._lost_at = None
            self._socket.disconnect(self._config.endpoint)
            self._socket.connect(self._config.endpoint)

    def _size_queue(self) -> None:
        """ZeroMQ counts its queue in messages, and memory is counted in bytes."""
        self._depth = max(1, min(_LONGEST_QUEUE, _QUEUE_BYTES // self._largest))
        self._socket.rcvhwm = self._depth
