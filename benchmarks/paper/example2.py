"""The paper's Example 2: pixel Pd against Pfa, and one road pixel's statistic over time.

python -m benchmarks.paper.example2 [FOLDER]

FOLDER has input/ and groundtruth/. Without it, a street of 1,000 frames is generated.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

import cpd
from cpd.arrays import Floats
from cpd.result import Result

from . import methods
from .methods import ALGORITHM_1, Form
from .scenes import Clip, resized, street

WARMUP = 10  # frames that no method is scored on
TRIAL_FRAMES = 50  # on which each baseline's best form is chosen
QUOTED = np.array([0.001, 0.01, 0.05, 0.2])
RATES = np.union1d(np.geomspace(1e-4, 1, 81), QUOTED)
# One threshold is swept, so σ only sets the statistic's unit.
PAPER = {"superpixel_size": 5, "gamma": 0.1, "slow_rate": 0.15, "fast_rate": 0.5, "noise_sigma": 1}
# The presets are judged by their masks, as they come. The first setting of each is its default.
PRESETS: dict[str, list[dict[str, Any]]] = {
    "video": [{"sensitivity": sensitivity} for sensitivity in (1, 0.25, 0.5, 2, 4)],
    "inline": [{"warmup_frames": WARMUP}],
}

Point = tuple[float, float]  # Pfa, Pd


def results(detector: cpd.Detector, clip: Clip, bar: "tqdm[Any]") -> Iterator[Result]:
    for frame in clip.frames:
        yield detector.update(frame)
        bar.update()


def run_algorithm_1(clip: Clip, bar: "tqdm[Any]") -> tuple[Floats, Floats]:
    """Its statistic, and that over its threshold, each as (T, H, W)."""
    all_results = list(results(cpd.Detector("paper", **PAPER), clip, bar))
    statistics = np.array([result.statistic for result in all_results])
    return statistics, np.array([methods.margin(result) for result in all_results])


def run_preset(detector: cpd.Detector, clip: Clip, bar: "tqdm[Any]") -> Point:
    masks = np.array([result.mask for result in results(detector, clip, bar)])
    return masks[clip.labelled & ~clip.changed].mean(), masks[clip.labelled & clip.changed].mean()


def run_baseline(form: Form, clip: Clip, bar: "tqdm[Any]") -> Floats:
    scores = np.zeros(clip.changed.shape)
    for t, frame in enumerate(clip.frames):
        if clip.labelled[t].any():
            scores[t] = form.score(clip.frames[0 if form.against == "first" else t - 1], frame)
        bar.update()
    return scores


def detection_curve(scores: Floats, clip: Clip) -> Floats:
    """Pd at each of RATES, with one threshold for all pixels and frames."""
    quiet, changed = scores[clip.labelled & ~clip.changed], scores[clip.labelled & clip.changed]
    thresholds = np.quantile(quiet, 1 - RATES, method="inverted_cdf")
    return 1 - np.searchsorted(np.sort(changed), thresholds, side="right") / changed.size


def choose_forms(clip: Clip) -> list[Form]:
    """Each baseline's best form; then the best against the previous frame, if it is another."""
    trial = replace(clip, labelled=clip.labelled.copy())
    shown = np.flatnonzero((clip.labelled & clip.changed).any(axis=(1, 2)))
    chosen = shown[:: math.ceil(len(shown) / TRIAL_FRAMES)]
    trial.labelled[np.isin(np.arange(len(clip.frames)), chosen, invert=True)] = False
    forms = methods.forms("CVA", "MAD", "IR-MAD", "DSFA")
    with tqdm(total=len(clip.frames) * len(forms), desc="choosing forms", unit="frame") as bar:
        merits = {f: detection_curve(run_baseline(f, trial, bar), trial).mean() for f in forms}
    previous = max((form for form in forms if form.against == "previous"), key=merits.__getitem__)
    return list(dict.fromkeys([*methods.best_forms(merits), previous]))


def road_pixel(clip: Clip) -> tuple[int, int]:
    """Of the pixels that are changed most often, the one nearest to the centre."""
    counts = clip.changed.sum(axis=0)
    candidates = np.argwhere(counts == counts.max())
    row, column = candidates[np.linalg.norm(candidates - len(counts) / 2, axis=1).argmin()]
    return int(row), int(column)


def draw(
    clip: Clip,
    curves: dict[str, tuple[str, Floats]],
    points: dict[str, list[Point]],
    statistics: Floats,
) -> Figure:
    figure = Figure((10, 6.4), layout="constrained")
    roc, trace = figure.subplots(2, height_ratios=[2.2, 1])
    for method, (label, curve) in curves.items():
        roc.plot(RATES, curve, label=label, **methods.style(method))
    for name, tried in points.items():
        inside = [(max(pfa, RATES[0]), pd) for pfa, pd in tried]
        style = methods.style(name) | {"marker": "o", "ls": "", "clip_on": False}
        roc.plot(*inside[0], ms=10, label=f"{name}'s masks", **style)
        if inside[1:]:
            roc.plot(*np.transpose(inside[1:]), ms=4, label="at other sensitivities", **style)
    roc.set(xscale="log", xlabel="Pfa", ylabel="Pd", xlim=(RATES[0], 1), ylim=(0, 1.01))
    roc.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)

    row, column = road_pixel(clip)
    numbers = np.arange(2, len(clip.frames) + 1)
    decibels = 10 * np.log10(np.maximum(statistics[1:, row, column], 1e-3))
    trace.plot(numbers, decibels, lw=1, color="#1f2933", label="Algorithm 1's statistic")
    trace.fill_between(
        numbers,
        clip.changed[1:, row, column],
        step="mid",
        transform=trace.get_xaxis_transform(),
        color="#f3b1ae",
        lw=0,
        label="true change",
    )
    trace.set(xlabel="frame", ylabel=f"r at x = {column}, y = {row}, dB")
    trace.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def main() -> None:
    parser = methods.arguments(__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    args = parser.parse_args()
    clip = resized(args.folder) if args.folder else street(args.seed)
    clip.labelled[:WARMUP] = False
    if not (clip.changed & clip.labelled).any():
        parser.error(f"no change is labelled after frame {WARMUP}")

    forms = choose_forms(clip)
    passes = 2 + sum(map(len, PRESETS.values())) + len(forms)
    with tqdm(total=len(clip.frames) * passes, unit="frame") as bar:
        statistics, margins = run_algorithm_1(clip, bar)
        # Both averages start at the first frame, so an odd one would weigh on the verdict.
        late = Clip(clip.frames[1:], clip.changed[1:], clip.labelled[1:])
        late_margins = run_algorithm_1(late, bar)[1]
        bar.update()
        points = {
            name: [run_preset(cpd.Detector(name, **settings), clip, bar) for settings in tried]
            for name, tried in PRESETS.items()
        }
        theirs = {form: detection_curve(run_baseline(form, clip, bar), clip) for form in forms}

    curves = {ALGORITHM_1: (ALGORITHM_1, detection_curve(margins, clip))}
    for form, curve in theirs.items():
        curves.setdefault(form.method, (form.label, curve))
    rows = dict(curves.values()) | {form.label: curve for form, curve in theirs.items()}
    rows["Algorithm 1, started at frame 2"] = detection_curve(late_margins, late)
    methods.print_table(
        ["Pd, at a Pfa of", *map(str, QUOTED)],
        {label: curve[np.isin(RATES, QUOTED)] for label, curve in rows.items()},
    )
    best = np.max(list(theirs.values()), axis=0)
    methods.print_table(
        ["masks with default settings", "Pfa", "Pd", "the best baseline's Pd at that Pfa"],
        {name: (*tried[0], np.interp(tried[0][0], RATES, best)) for name, tried in points.items()},
        ".2g",
    )
    name = args.folder.resolve().name if args.folder else "generated"
    methods.save(
        draw(clip, curves, points, statistics), args.figures / f"paper-example2-{name}.png"
    )


if __name__ == "__main__":
    main()
