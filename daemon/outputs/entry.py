"""A message, encoded and ready to be stored or sent."""

from typing import NamedTuple

from ..messages import Alert, Message, encode, topic


class Entry(NamedTuple):
    topic: str
    body: bytes
    expendable: bool  # an `update`: the event's next alert makes up for it

    @classmethod
    def of(cls, message: Message) -> "Entry":
        is_update = isinstance(message, Alert) and message.type == "update"
        return cls(topic(message), encode(message), is_update)

    @property
    def size(self) -> int:
        return len(self.body) + 400  # what Python adds
