"""The `revisit` preset: a few dates of the same ground, compared pixel by pixel."""

from .pipeline import Revisit

__all__ = ["Revisit"]
