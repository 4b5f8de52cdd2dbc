"""One self-contained HTML page about a run. The live page shares its event cards."""

from .report import Report

__all__ = ["Report"]
