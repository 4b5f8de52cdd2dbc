"""Where frames come from: one module for each kind, and all yield the same `Frame`."""

from .base import Source
from .config import SourceConfig, ZmqSourceConfig

__all__ = ["Source", "SourceConfig", "ZmqSourceConfig"]
