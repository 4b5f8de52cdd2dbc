"""Change detection in multiband image sequences: arrays in, results out."""

from .detector import Detector
from .errors import FrameError, FrameShapeError, NewerStateError, SettingsError, StateError
from .result import Event, Result

__all__ = [
    "Detector",
    "Event",
    "FrameError",
    "FrameShapeError",
    "NewerStateError",
    "Result",
    "SettingsError",
    "StateError",
]
