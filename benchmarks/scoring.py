"""Masks against the truth, summed over a sequence."""

from collections import Counter

import cv2
import numpy as np

MEASURES = ("F", "precision", "recall", "objects found", "false blobs in 100 frames")
SMALLEST_OBJECT = 50  # pixels


class Tally:
    """An object is found if the mask overlaps it. A false blob lies wholly on still pixels."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def add(self, mask: np.ndarray, truth: np.ndarray) -> None:
        if mask.shape != truth.shape:  # some sets were labelled at another size
            mask = cv2.resize(np.uint8(mask), truth.shape[::-1], interpolation=cv2.INTER_NEAREST)
        mask, changed, still = mask != 0, truth == 255, truth <= 50
        _, objects = cv2.connectedComponents(np.uint8(changed))
        large = set(np.flatnonzero(np.bincount(objects[changed]) >= SMALLEST_OBJECT))
        labels, blobs = cv2.connectedComponents(np.uint8(mask))
        self._counts.update(
            frames=1,
            right=np.count_nonzero(mask & changed),
            marked=np.count_nonzero(mask & (changed | still)),
            changed=np.count_nonzero(changed),
            objects=len(large),
            found=len(large.intersection(np.unique(objects[mask]))),
            false=labels - 1 - len(np.unique(blobs[mask & ~still])),
        )

    def measures(self) -> list[float]:
        """In the order of `MEASURES`."""
        n = self._counts
        fractions = (
            (2 * n["right"], n["marked"] + n["changed"]),
            (n["right"], n["marked"]),
            (n["right"], n["changed"]),
            (n["found"], n["objects"]),
            (100 * n["false"], n["frames"]),
        )
        return [part / max(whole, 1) for part, whole in fractions]
