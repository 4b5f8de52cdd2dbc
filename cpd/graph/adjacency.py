"""The graph of superpixels that touch, weighted by how alike they look."""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints

_WEAKEST_EDGE = 0.3  # a stain may lie across a border in the picture


def likeness_shift(labels: Ints, looks: Floats) -> Any:
    """D^-½ W D^-½ as a sparse array. A lone superpixel is its own neighbour."""
    count = len(looks)
    if count == 1:
        return sparse.eye_array(1).tocsr()
    pairs = []
    for one, other in ((labels[:-1], labels[1:]), (labels[:, :-1], labels[:, 1:])):
        border = one != other
        here, there = one[border].astype(np.int64), other[border].astype(np.int64)
        pairs += [here * count + there, there * count + here]
    here, there = np.divmod(np.unique(np.concatenate(pairs)), count)

    distance = ((looks[here] - looks[there]) ** 2).sum(axis=1)
    likeness = np.exp(-distance / (4 * np.median(distance) + 1e-12))
    weights = _WEAKEST_EDGE + (1 - _WEAKEST_EDGE) * likeness
    degree = np.bincount(here, weights)
    shift = weights / np.sqrt(degree[here] * degree[there])
    return sparse.csr_array((shift, (here, there)), shape=(count, count))
