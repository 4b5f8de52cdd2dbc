"""Where messages go. Each kind has its config in `config`, and a module of its own."""

from .base import Output
from .config import OutputConfig, ZmqOutputConfig

__all__ = ["Output", "OutputConfig", "ZmqOutputConfig"]
