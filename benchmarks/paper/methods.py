"""The methods under comparison, and the look of their figures."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cpd.arrays import Floats, Pixels
from cpd.baselines import cva, dsfa, irmad, mad
from cpd.result import Result

ALGORITHM_1 = "Algorithm 1 (paper)"
_COLOURS = {
    ALGORITHM_1: "#d1342f",
    "video": "#1769c2",
    "inline": "#12946b",
    "CVA": "#e08a00",
    "MAD": "#8a8f98",
    "IR-MAD": "#30343b",
    "DSFA": "#9552c4",
}


@dataclass(frozen=True)
class Form:
    """One way to run a two-date baseline on a sequence."""

    method: str
    score: Callable[[Pixels, Pixels], Floats]
    against: str  # "first" or "previous"
    note: str = ""

    @property
    def label(self) -> str:
        return f"{self.method}{self.note}, against the {self.against}"


def forms(*methods: str) -> list[Form]:
    scores: list[tuple[str, Callable[[Pixels, Pixels], Floats], str]] = [
        ("CVA", partial(cva, standardize=False), ""),
        ("CVA", cva, " standardized"),
        ("MAD", mad, ""),
        ("IR-MAD", irmad, ""),
        ("DSFA", dsfa, ""),
    ]
    return [
        Form(method, score, against, note)
        for method, score, note in scores
        for against in ("first", "previous")
        if method in methods
    ]


def best_forms(merits: dict[Form, float]) -> list[Form]:
    """Each method's form of the highest merit."""
    methods = dict.fromkeys(form.method for form in merits)
    return [max((f for f in merits if f.method == m), key=merits.__getitem__) for m in methods]


def margin(result: Result) -> Floats:
    """The statistic over its threshold. Scaling every threshold alike traces a curve."""
    return result.statistic / result.threshold


def style(method: str) -> dict[str, Any]:
    ours = method in (ALGORITHM_1, "video", "inline")
    return {"color": _COLOURS[method], "lw": 2 if ours else 1.4, "ls": "-" if ours else "--"}


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--figures", type=Path, default=Path(__file__).parents[2] / "docs" / "figures"
    )
    return parser


def save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        if not axes.images:
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100, metadata={"Software": None})
    print(f"\nDrew {path}")


def print_table(
    header: Sequence[str], rows: dict[str, Iterable[float]], number: str = ".2f"
) -> None:
    """As Markdown, the way that the docs show it."""
    print("\n|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for label, values in rows.items():
        cells = ("" if np.isnan(value) else format(value, number) for value in values)
        print("|", " | ".join([label, *cells]), "|")
