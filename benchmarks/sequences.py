"""Reads a labelled sequence: a folder with input/ and groundtruth/, laid out as CDnet does it.

Files pair up by the last number in their names. In a truth mask 255 is a change, 0 and 50
(shadow) are none, and other values are not scored.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import tifffile


def labelled_frames(folder: Path) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """Each (H, W, L) frame in order, with its truth mask if it has one."""
    truths = _numbered(folder / "groundtruth")
    for number, path in _numbered(folder / "input").items():
        truth = cv2.imread(str(truths[number]), cv2.IMREAD_GRAYSCALE) if number in truths else None
        yield _read(path), truth


def _numbered(folder: Path) -> dict[int, Path]:
    numbers = ((re.findall(r"\d+", path.stem), path) for path in folder.iterdir())
    return dict(sorted((int(found[-1]), path) for found, path in numbers if found))


def _read(path: Path) -> np.ndarray:
    if path.suffix.lower() not in (".tif", ".tiff"):
        return cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB)
    with tifffile.TiffFile(path) as tiff:
        return np.dstack([page.asarray() for page in tiff.pages])
