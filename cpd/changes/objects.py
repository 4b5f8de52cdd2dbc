"""For `video`: the pixels must prove that a fired superpixel holds an object."""

import numpy as np

from .. import kernels
from ..kernels.tables import BLOCK
from ..scene.light import Light
from .blobs import Blob, pieces
from .canvas import Canvas
from .morphology import close, fill_holes, majority, dilate, erode

_FB=.12; _FS=.05; _AMB=.5; _KB=3.; _KS=2.5; _EB=.3; _ES=.1; _MAJ=2; _CLOSE=3; _SUS=.4; _GHOST=1.6; _HOLE=.3; _CLEAR=6
_BORN=.3; _SHARP=.1; _SWAY=.6; _TINT=.025; _DEEP=.3; _SC=3; _SOLID=.15; _SM=1; _TEX=.5; _LOG=None; _HALF=0; _SR=0.15

def outline_objects(canvas: Canvas, light: Light) -> list[Blob]:
    moment, verdict = canvas.moment, canvas.verdict
    plan, stages = moment.scene.plan, moment.stages
    near = plan.grow(plan.grow(verdict.fine) & (verdict.margin > _SUS))
    blobs = []
    for window, group in canvas.windows(near):
        planes = kernels.compare(canvas.pair(window, light))
        evidence = _evidence(planes, moment, window)
        raw = (evidence > 1) & canvas.cover(window, group)
        mask = majority(raw, _MAJ)
        if not mask.any():
            continue
        if _HALF:
            import cv2
            e=planes[1]**2+4*planes[2]
            k=np.ones((5,5),'u1')
            mask &= ~((e < _HALF*cv2.dilate(e,k)) & ~erode(mask,2))
        if stages.shadows and len(light.curves) > 2:
            mask = _shadows(planes, mask, canvas.min_area)
        mask = fill_holes(close(mask, _CLOSE), _HOLE * np.count_nonzero(mask))
        for blob, t in canvas.pixel_blobs(window, mask, light):
            if _LOG is not None: _LOG.append((blob,t))
            if stages.borders and max(t.born,t.died) < _BORN:
                continue
            if stages.sway and t.swayed > _SWAY:
                continue
            blob.ghost = stages.ghosts and t.died > _GHOST * t.born
            blob.clear = blob.score > _CLEAR
            blobs.append(blob)
    return blobs


def _shadows(planes, mask, min_area):
    level, b, shape = planes
    ratio = 1 + b / (level + .02)
    like = (ratio < 1) & (ratio > _DEEP) & (shape < (_TINT * (level + .5) / 1.5) ** 2 + (_SR*b)**2*0)
    solid = majority(mask & ~like, _SM)
    out = np.zeros_like(mask)
    body = fill_holes(close(solid, _SC), solid.size) & mask
    for w, patch in pieces(mask, min_area):
        core = body[w] & patch
        out[w] |= core if core.sum() > _SOLID * patch.sum() else patch if _TEX>0 else core
    return out


def _evidence(planes, moment, window):
    grain = moment.scene.grain
    rows, columns = (np.arange(axis.start, axis.stop) // BLOCK for axis in window)
    variance = grain.variance[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    variance = np.maximum(variance, grain.least[:, None, None]) * grain.factor(moment.scene.background)
    variance = variance.take(columns - columns[0], axis=2).take(rows - rows[0], axis=1)
    level, brightness, shape = planes
    edges = np.zeros_like(level)
    edges[1:-1] = (level[2:] - level[:-2]) ** 2
    edges[:, 1:-1] += (level[:, 2:] - level[:, :-2]) ** 2
    floor = ((level + _AMB) / ((1 + _AMB) * moment.settings.sensitivity)) ** 2
    return brightness**2 / (_FB ** 2 * floor + _KB ** 2 * variance[0] + _EB ** 2 * edges) + shape / (
        _FS ** 2 * floor + _KS ** 2 * variance[1] + _ES ** 2 * edges)
