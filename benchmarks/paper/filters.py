"""The FIR and ARMA graph filters against the exact one: error by order and by cost.

python -m benchmarks.paper.filters
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

from cpd.arrays import Floats
from cpd.graph.arma import arma_coefficients, arma_filter
from cpd.graph.exact import exact_filter, low_pass
from cpd.graph.fir import chebyshev_coefficients, fir_filter
from cpd.graph.gfss import sparse_shift

from . import methods

RESPONSE = low_pass(0.1)


def touching_cells(rng: np.random.Generator, side: int = 30) -> Floats:
    """The adjacency of a shaken grid's Voronoi cells, which touch as superpixels do."""
    centres = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.4, 0.4, (side**2, 2))
    triangles = Delaunay(centres).simplices
    weights = np.zeros((side**2, side**2))
    weights[triangles, np.roll(triangles, 1, axis=1)] = 1
    return np.maximum(weights, weights.T)


def main() -> None:
    args = methods.arguments(__doc__).parse_args()
    rng = np.random.default_rng(args.seed)
    weights = touching_cells(rng)
    shift, signal = sparse_shift(weights), rng.normal(size=(len(weights), 8))
    exact = exact_filter(weights, RESPONSE) @ signal

    def percent(filtered: Floats) -> float:
        return float(100 * np.linalg.norm(filtered - exact) / np.linalg.norm(exact))

    fir, arma = {}, {}
    for order in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64):
        error = percent(fir_filter(chebyshev_coefficients(RESPONSE, order), shift, signal))
        fir[order] = (order, order, error)
        if order <= 8:
            design = arma_coefficients(RESPONSE, order)
            error = percent(arma_filter(design, shift, signal))
            # A conjugate pair needs one complex branch, which costs as much as two real ones.
            arma[order] = (order, order * design.exchanges(), error)

    def row(order: int) -> Floats:
        _, products, error = arma.get(order, [np.nan] * 3)
        return np.round([fir[order][2], error, products], 1)

    methods.print_table(
        ["order", "FIR error, %", "ARMA error, %", "ARMA's sparse products"],
        {str(order): row(order) for order in (1, 2, 4, 8, 16, 32)},
        "g",
    )
    figure = Figure((10, 3.2), layout="constrained")
    for column, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        for name, rows, colour in [("FIR", fir, "#1769c2"), ("ARMA", arma, "#e08a00")]:
            table = np.array(list(rows.values()))
            axes.loglog(table[:, column], table[:, 2], "o-", color=colour, label=name)
        axes.set_xlabel(["order", "sparse products for each band and frame"][column])
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    figure.axes[0].set_ylabel("error against the exact filter, %")
    figure.axes[0].legend(frameon=False)
    methods.save(figure, args.figures / "paper-filters.png")


if __name__ == "__main__":
    main()
