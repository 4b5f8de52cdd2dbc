"""The hot loops: C where it could be compiled, else their NumPy twins."""

import warnings

from .tables import Graph, Pair, RunEnds, Traits
from .proto import inspect
from .tones import fit_tones

try:
    from . import native as _chosen
except ImportError:
    from . import twins as _chosen  # type: ignore[no-redef]

    warnings.warn(
        "cpd's C kernels are missing, so it runs many times slower: "
        "install a C compiler and Python's headers, then reinstall cpd",
        RuntimeWarning,
        stacklevel=2,
    )

BACKEND = _chosen.BACKEND
blend = _chosen.blend
chebyshev = _chosen.chebyshev
clusters = _chosen.clusters
compare = _chosen.compare
components = _chosen.components
match = _chosen.match
pool = _chosen.pool
vote = _chosen.vote

__all__ = ["BACKEND", "Graph", "Pair", "RunEnds", "blend", "chebyshev", "clusters", "compare", "components", "pool", "vote"]
