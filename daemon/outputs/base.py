"""What the loop asks of an output."""

from abc import ABC, abstractmethod

from ..frame import Frame
from ..messages import Message


class Output(ABC):
    """Made by its config's `open(name, state_dir)`."""

    dropped = 0  # messages that it had to give up
    problem: str | None = None  # why it can't deliver just now

    @property
    def settled(self) -> bool:
        """Nothing that it has taken would be lost if the process were killed now."""
        return True

    @abstractmethod
    def publish(self, message: Message, frame: Frame | None = None) -> None:
        """Take a message, without waiting and without raising.

        `frame` is the one that an alert is about; its pixels are good during this call only.
        """

    @abstractmethod
    def close(self) -> None:
        """Finish what can be finished within a moment."""
