"""From a sensor's buffer to a frame of bands."""

from .options import RawOptions
from .steps import RawSteps

__all__ = ["RawOptions", "RawSteps"]
