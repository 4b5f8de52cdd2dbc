"""Signals only raise flags, so that nothing is interrupted halfway."""

import signal


class Signals:
    """Takes over SIGTERM, SIGINT and SIGHUP."""

    def __init__(self) -> None:
        self.stop = False
        self._reload = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._note)

    def take_reload(self) -> bool:
        if not self._reload:
            return False
        self._reload = False
        return True

    def _note(self, number: int, _: object) -> None:
        if number == signal.SIGHUP:
            self._reload = True
        else:
            self.stop = True
