"""Classic two-date detectors, to compare with. Each is `(before, after) -> (H, W) score`.

The images are (H, W, L) or (H, W). A pixel that is not finite in both scores 0.
"""

from ._cva import cva
from ._dsfa import dsfa
from ._mad import irmad, mad

__all__ = ["cva", "dsfa", "irmad", "mad"]
