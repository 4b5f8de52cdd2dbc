"""For `video`: the pixels must prove that a fired superpixel holds an object."""

import numpy as np

from .. import kernels
from ..arrays import Bools, Floats, Window
from ..scene.grain import Grain
from ..scene.light import Light
from ..stages import Stages
from .blobs import Blob
from .morphology import close, fill_holes, majority
from .outline import Canvas

P = dict(fb=0.12, fs=0.05, amb=0.5, kb=3.0, ks=2.5, edge=0.3, edges=0.1, maj=2, close=3, sus=0.4, ghost=1.6, hole=0.3, clear=6, weak=1.0, sharp=0.0)


def outline_objects(
    canvas: Canvas, grain: Grain, light: Light, sensitivity: float, stages: Stages
) -> list[Blob]:
    plan, verdict = canvas.plan, canvas.verdict
    near = plan.grow(verdict.fine)
    near = plan.grow(near & (verdict.margin > P["sus"]))
    blobs = []
    for window, group in canvas.windows(near):
        planes = kernels.compare(canvas.background.pair(canvas.shot, plan, window, light))
        evidence = _evidence(planes, grain.at(window), sensitivity)
        mask = majority((evidence > 1) & canvas.cover(window, group), P["maj"])
        if not mask.any():
            continue
        mask = fill_holes(close(mask, P["close"]), P["hole"] * np.count_nonzero(mask))
        for blob in canvas.pixel_blobs(window, mask, light):
            if blob.score > 0:
                before, after = _contrast_along_outline(canvas, blob, light)
                blob.ghost = stages.ghosts and before > P["ghost"] * after
                blob.clear = blob.score > P["clear"]
                blobs.append(blob)
    return blobs


def _evidence(planes: Floats, variance: Floats, sensitivity: float) -> Floats:
    level, brightness, shape = planes
    edges = np.zeros_like(level)
    edges[1:-1] = (level[2:] - level[:-2]) ** 2
    edges[:, 1:-1] += (level[:, 2:] - level[:, :-2]) ** 2
    floor = ((level + P["amb"]) / ((1 + P["amb"]) * sensitivity)) ** 2
    return brightness**2 / (P["fb"] ** 2 * floor + P["kb"] ** 2 * variance[0] + P["edge"] ** 2 * edges) + shape / (
        P["fs"] ** 2 * floor + P["ks"] ** 2 * variance[1] + P["edges"] ** 2 * edges)


def _contrast_along_outline(canvas: Canvas, blob: Blob, light: Light) -> tuple[float, float]:
    padded = np.zeros((blob.patch.shape[0] + 2, blob.patch.shape[1] + 2), bool)
    padded[1:-1, 1:-1] = blob.patch
    pitch = padded.shape[1]
    flat = padded.ravel()
    ends = []
    for step, (dy, dx) in ((pitch, (1, 0)), (1, (0, 1))):
        border = np.flatnonzero(flat[step:] != flat[:-step])
        y, x = np.divmod(border[:: 1 + len(border) // 64], pitch)
        ends.append([y - dy, x - dx, y + 2 * dy, x + 2 * dx])
    y0, x0, y1, x1 = np.concatenate(ends, axis=1) + np.array([blob.y, blob.x] * 2)[:, None] - 1
    rows, columns = canvas.shot.overlap
    inside = (y0 >= rows.start) & (x0 >= columns.start) & (y1 < rows.stop) & (x1 < columns.stop)
    y, x = np.array([y0, y1])[:, inside], np.array([x0, x1])[:, inside]
    if canvas.shot.present is not None:
        present = canvas.shot.present[y, x].all(axis=0)
        y, x = y[:, present], x[:, present]
    both = np.array(canvas.change_at(y.ravel(), x.ravel(), light)) / canvas.background.unit
    steps = np.abs(both[..., : y.shape[1]] - both[..., y.shape[1] :]).sum(axis=(1, 2))
    return float(steps[0]), float(steps[1])
