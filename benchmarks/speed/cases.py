"""Each case measures, and enters its rows in the report."""

import tracemalloc
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np

import cpd
from cpdd.bench.footage import Footage
from cpdd.bench.timing import Timing, seconds, time_frames, warm_up

from ..peers import PEERS
from ..sequences import labelled_frames
from .daemon import measure_daemon
from .report import Report

Shape = tuple[int, int, int]
LARGE, SMALL, LINE = (1024, 1024, 8), (480, 640, 5), (1, 1024, 128)
SCENES = {"inline": "quiet", "video": "2% changing"}
FRAMES = 220
PEER_WARMUP = 16


def name(shape: Shape) -> str:
    height, width, bands = shape
    return f"1 × {width} × {bands}" if height == 1 else f"{width} × {height} × {bands}"


def scene(preset: str, film: Footage) -> Callable[[], np.ndarray]:
    return film.busy if preset == "video" else film.quiet


@cache
def run(preset: str, shape: Shape, planar: bool = False, frames: int = FRAMES) -> Timing:
    film, detector = Footage(shape, "uint16", planar), cpd.Detector(preset)
    warm_up(detector, film.quiet)
    timing = time_frames(detector, (scene(preset, film)() for _ in range(frames)))
    if preset == "video" and timing.with_events < 0.9 * frames:
        raise SystemExit(f"{name(shape)}: the objects were not found, so the time means nothing")
    return timing


def time_peers(frames: Iterable[tuple[np.ndarray, bool]]) -> dict[str, float]:
    """Each peer's mean time on the frames that are marked to count."""
    models = {peer: create(detectShadows=False) for peer, create in PEERS.items()}
    times: dict[str, list[float]] = {peer: [] for peer in models}
    for frame, counts in frames:
        frame = frame if frame.dtype == np.uint8 else (frame >> 4).astype(np.uint8)
        for peer, model in models.items():
            times[peer] += [seconds(model.apply, frame)] * counts
    return {peer: fmean(taken) for peer, taken in times.items()}


def peers_on(preset: str, shape: Shape, frames: int) -> dict[str, float]:
    film = Footage(shape, "uint16")
    makers = [(film.quiet, False)] * PEER_WARMUP + [(scene(preset, film), True)] * frames
    return time_peers((make(), counts) for make, counts in makers)


def in_reads(report: Report, preset: str, floor: float, goal: float) -> None:
    case, timing = f"`{preset}`, {name(LARGE)} uint16, {SCENES[preset]}", run(preset, LARGE)
    report.target(case, timing.mean / timing.read, "reads", floor, goal)
    report.times(case, timing, peers_on(preset, LARGE, 8))


def inline(report: Report) -> None:
    in_reads(report, "inline", 3, 1.5)


def video(report: Report) -> None:
    in_reads(report, "video", 6, 2.5)


def forms(report: Report) -> None:
    others = {
        "band-sequential": (LARGE, True),
        "5 bands": ((*LARGE[:2], 5), False),
        "7 bands": ((*LARGE[:2], 7), False),
    }
    for preset in SCENES:
        plain = run(preset, LARGE)
        for form, (shape, planar) in others.items():
            case, timing = f"`{preset}`, the same, {form}", run(preset, shape, planar)
            ratio = (timing.mean / timing.read) / (plain.mean / plain.read)
            report.target(case, ratio, "× the reads", 1.3, 1)
            report.times(case, timing)


def footage(report: Report, sequence: Path | None) -> None:
    if sequence is None:
        report.left_out("`video` on real footage", "needs --footage")
        return
    frames = [frame for frame, _ in labelled_frames(sequence)]
    detector, rest = cpd.Detector(), iter(frames)
    warm_up(detector, lambda: next(rest))
    timing = time_frames(detector, rest)
    skipped = len(frames) - len(timing.updates)
    peers = time_peers((frame, number >= skipped) for number, frame in enumerate(frames))
    case = f"`video`, {sequence.name}, {name(frames[0].shape)}"
    report.target(case, peers["MOG2"] / timing.mean, "× as fast as MOG2", 3, 8)
    report.times(case, timing, peers)


def line_scan(report: Report) -> None:
    case = f"`inline`, line scan, {name(LINE)} uint16"
    timing, peers = run("inline", LINE, frames=2000), peers_on("inline", LINE, 500)
    report.target(case, peers["MOG2"] / timing.mean, "× as fast as MOG2", 2, 10)
    report.times(case, timing, peers)


def everything_changes(report: Report) -> None:
    """Two frames at a time show another view: after more, `video` would stop looking at it."""
    usual, other = Footage(LARGE, "uint16"), Footage(LARGE, "uint16", seed=1)
    cycle = [(other.quiet, True)] * 2 + [(usual.quiet, False)] * 8
    makers = [(usual.quiet, False)] * PEER_WARMUP + cycle + cycle[:2]
    peers = time_peers((make(), counts) for make, counts in makers)
    for preset in SCENES:
        detector = cpd.Detector(preset)
        warm_up(detector, usual.quiet)
        whole = time_frames(detector, (make() for make, _ in cycle * 3))
        changed = [taken for taken, step in zip(whole.updates, cycle * 3, strict=True) if step[1]]
        case = f"`{preset}`, {name(LARGE)} uint16, every pixel changes"
        report.target(case, peers["MOG2"] / fmean(changed), "× as fast as MOG2", 1, 1)
        report.times(case, Timing(changed, whole.reads), peers)


def memory(preset: str, shape: Shape) -> int:
    """The most bytes that the detector holds at any moment of watching."""
    film, detector = Footage(shape, "uint16"), cpd.Detector(preset, warmup_frames=10)
    tracemalloc.start()
    warm_up(detector, film.quiet)
    tracemalloc.reset_peak()
    for _ in range(12):
        detector.update(scene(preset, film)())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def scaling(report: Report) -> None:
    for preset in SCENES:
        base, held = run(preset, SMALL), memory(preset, SMALL)
        report.times(f"`{preset}`, {name(SMALL)} uint16, {SCENES[preset]}", base)
        for what, shape in {"pixels": (1518, 2024, 5), "bands": (480, 640, 50)}.items():
            case, timing = f"`{preset}`, ten times the {what} of {name(SMALL)}", run(preset, shape)
            report.target(case, timing.mean / base.mean, "× the time", 12, 10)
            report.target(case, memory(preset, shape) / held, "× the memory", 12, 10)
            report.times(case, timing)


def daemon(report: Report) -> None:
    for preset, shape, floor, goal in (
        ("inline", LARGE, 120, 80),
        ("video", LARGE, 150, 100),
        ("inline", SMALL, 70, 45),
        ("video", SMALL, 70, 45),
    ):
        case = f"daemon, `{preset}`, {name(shape)} uint16"
        figures = measure_daemon(preset, Footage(shape, "uint16"))
        report.target(f"{case}, resident", figures.resident, "MiB", floor, goal)
        if shape == LARGE:
            report.target(f"{case}, peak with planning", figures.peak, "MiB", 300, 200)
        median, worst = 1000 * np.percentile(figures.latencies, [50, 99])
        report.daemon(
            {
                "case": case,
                "frame sent to alert heard, median ms": f"{median:.1f}",
                "99th percentile": f"{worst:.1f}",
                "start to ready, s": f"{figures.ready:.2f}",
                "to watching, at 20 frames a second": f"{figures.watching:.1f}",
                "CPU with no frames, % of a core": f"{100 * figures.idle:.2f}",
            }
        )
