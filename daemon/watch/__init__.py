"""From frames to alerts: what `cpd run` and `cpd detect` have in common."""

from .areas import Areas
from .watcher import Observer, Seen, Watcher

__all__ = ["Areas", "Observer", "Seen", "Watcher"]
