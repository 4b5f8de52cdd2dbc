"""The paper's Example 1: mean detection delay against the probability of a false alarm.

python -m benchmarks.paper.example1
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

import cpd
from cpd.arrays import Floats

from . import methods
from .methods import ALGORITHM_1, Form
from .scenes import Spill

TRIAL_RUNS = 100  # on which each baseline's best form is chosen
QUOTED = np.array([0.01, 0.05, 0.2, 0.5])
RATES = np.union1d(np.geomspace(0.01, 0.8, 25), QUOTED)
DETECTORS: dict[str, dict[str, Any]] = {
    ALGORITHM_1: {
        "preset": "paper",
        "superpixel_size": 6,
        "gamma": 0.1,
        "slow_rate": 0.01,
        "fast_rate": 0.8,
    },
    "video": {"preset": "video"},
    "inline": {"preset": "inline", "warmup_frames": 10},  # its default outlasts the quiet frames
}


def detector_peaks(settings: dict[str, Any], spill: Spill) -> Iterator[float]:
    known = {"noise_sigma": spill.sigma} if settings["preset"] == "paper" else {}
    detector = cpd.Detector(**settings, **known)
    for frame in spill.frames():
        yield float(methods.margin(detector.update(frame)).max())


def baseline_peaks(form: Form, spill: Spill) -> Iterator[float]:
    frames = spill.frames()
    reference = next(frames)
    yield 0.0
    for frame in frames:
        yield float(form.score(reference, frame).max())
        if form.against == "previous":
            reference = frame


def mean_delays(
    peaks: Callable[[Spill], Iterator[float]], spills: list[Spill], bar: "tqdm[Any]"
) -> Floats:
    """For each of RATES, over the runs without a false alarm. A miss counts as all 55 frames."""
    runs = [peaks(spill) for spill in spills]
    quiet = np.empty(len(runs))
    for index, run in enumerate(runs):
        quiet[index] = max(islice(run, Spill.CHANGE - 1))
        bar.update()
    thresholds = np.quantile(quiet, 1 - RATES, method="inverted_cdf")

    delays = np.zeros((len(runs), len(RATES)))
    for delay, run in zip(delays, runs, strict=True):
        waiting = np.ones(len(RATES), bool)
        for peak in run:
            waiting &= peak <= thresholds
            delay += waiting
            if not waiting.any():
                break
        bar.update()
    return np.asarray(delays.mean(axis=0, where=quiet[:, None] <= thresholds))


def draw(spill: Spill, curves: dict[str, tuple[str, Floats]]) -> Figure:
    figure = Figure((10, 4.4), layout="constrained")
    panels = figure.subplot_mosaic("abz;cdz", width_ratios=[1, 1, 3.4])
    noisy = list(spill.frames())
    for key, title, image in [
        ("a", "frame 15", spill.clean(15)),
        ("b", "frame 16", spill.clean(16)),
        ("c", "15, with noise", noisy[14]),
        ("d", "16, with noise", noisy[15]),
    ]:
        panels[key].imshow(image[..., 4], cmap="gray", vmin=0, vmax=0.8)
        panels[key].set(title=title, xticks=[], yticks=[])
    axes = panels["z"]
    for method, (label, delays) in curves.items():
        axes.plot(RATES, delays, label=label, **methods.style(method))
    axes.set(xscale="log", xlabel="probability of a false alarm", ylabel="mean delay, frames")
    axes.set_yscale("symlog", linthresh=1)
    axes.set_yticks(ticks := [0, 0.5, 1, 2, 5, 10, 20, 55], labels=map(str, ticks))
    axes.set_ylim(0, 60)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def main() -> None:
    parser = methods.arguments(__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    args = parser.parse_args()
    spills = [Spill((args.seed, run)) for run in range(args.runs)]
    baselines = ("CVA", "MAD", "IR-MAD")
    forms, trial = methods.forms(*baselines), spills[:TRIAL_RUNS]
    runs = len(forms) * len(trial) + (len(DETECTORS) + len(baselines)) * len(spills)
    with tqdm(total=2 * runs, unit="half-run") as bar:
        merits = {
            form: -mean_delays(partial(baseline_peaks, form), trial, bar).mean() for form in forms
        }
        curves = {
            name: (name, mean_delays(partial(detector_peaks, settings), spills, bar))
            for name, settings in DETECTORS.items()
        }
        for form in methods.best_forms(merits):
            delays = mean_delays(partial(baseline_peaks, form), spills, bar)
            curves[form.method] = (form.label, delays)

    methods.print_table(
        ["mean delay in frames, at a Pfa of", *map(str, QUOTED)],
        {label: delays[np.isin(RATES, QUOTED)] for label, delays in curves.values()},
    )
    methods.save(draw(spills[0], curves), args.figures / "paper-example1.png")


if __name__ == "__main__":
    main()
