"""For `video`: the pixels must prove that a fired superpixel holds an object."""

from collections.abc import Iterator

import numpy as np

from .. import kernels
from ..arrays import Bools, Window
from ..scene.light import Light
from .blobs import Blob
from .canvas import Canvas
from .morphology import close, fill_holes, majority
from .shadows import Shadows

_BRIGHTNESS_FLOOR = 0.13  # shares of the local level
_SHAPE_FLOOR = 0.05
_BRIGHTNESS_SIGMAS = 3.0
_SHAPE_SIGMAS = 3.5
_SUSPECT = 0.4  # of its threshold: a neighbour of what fired may hold more of the object
_LARGEST_HOLE = 0.15  # of the mask
_CLEAR_BORDER = 0.65  # of an outline, that only one of frame and background has
_SHARP = 0.65
_TINTED = 0.35  # of the energy: more than light changes a spectrum
_SAME_TEXTURE = 0.5  # correlation
_STRONG_SHARE = 0.3  # of an object's pixels, that must have changed by twice what is needed
_GHOST = 1.6  # times as much outline in the background as in the frame
_GHOST_BORDER = 0.3
_THINNEST = 4.5  # pixels; less may be a streak of rain
_LARGE = 8  # times the smallest area
_MAJ=2; _CLOSE=2


def outline_objects(canvas: Canvas, light: Light, shadows: Shadows) -> Iterator[tuple[Blob, Blob]]:
    """Each object, without its shadow and with it."""
    moment, verdict = canvas.moment, canvas.verdict
    plan, stages = moment.scene.plan, moment.stages
    suspects = plan.grow(verdict.fine) & (verdict.margin > _SUSPECT)
    for window, group in canvas.windows(suspects, around=True):
        evidence = _weigh(canvas, window, group, light)
        mask = majority(canvas.present(window, evidence.changed), _MAJ)
        area = np.count_nonzero(mask)
        if 2 * area < canvas.min_area:
            continue
        mask = fill_holes(close(mask, _CLOSE), _LARGEST_HOLE * area)
        for blob, part, traits in canvas.pixel_blobs(window, mask, light):
            strong = np.count_nonzero(evidence.strong[part] & blob.patch) > _STRONG_SHARE * blob.area
            if stages.texture and _is_other_light(traits, strong):
                continue
            blob.ghost = stages.ghosts and traits.died > max(_GHOST * traits.born, _GHOST_BORDER)
            thick = blob.area >= _THINNEST * max(blob.patch.shape)
            large = blob.area >= _LARGE * canvas.min_area
            blob.clear = thick and (strong or large) and not blob.ghost
            if blob.ghost or not stages.shadows or len(light.curves) < 3:
                yield blob, blob
            elif body := shadows.trim(blob, evidence.unshaded[part], evidence.ridged[part], canvas.min_area):
                yield body, blob


def _is_other_light(traits: kernels.Traits, strong: bool) -> bool:
    """A surface that keeps its texture, and has no border that is new, has only been lit anew."""
    if max(traits.born, traits.died) >= _CLEAR_BORDER or traits.sharp >= _SHARP:
        return False
    return not strong or (traits.texture > _SAME_TEXTURE and traits.tint < _TINTED)


def _weigh(canvas: Canvas, window: Window, chosen: Bools, light: Light) -> kernels.Evidence:
    scene, settings = canvas.moment.scene, canvas.moment.settings
    assert scene.grain
    factor, least = scene.grain.factor(scene.background), scene.grain.least
    if settings.noise_sigma:
        given = (settings.noise_sigma / scene.background.units.scale) ** 2 / factor
        least = np.maximum(least, [given / len(light.curves), given])
    limits = kernels.Limits(
        (_BRIGHTNESS_FLOOR / settings.sensitivity) ** 2,
        (_SHAPE_FLOOR / settings.sensitivity) ** 2,
        _BRIGHTNESS_SIGMAS**2 * factor,
        _SHAPE_SIGMAS**2 * factor,
        *least,
    )
    planes = kernels.compare(canvas.pair(window, light))
    corner = window[0].start, window[1].start
    return kernels.weigh(planes, scene.plan.labels, chosen, scene.grain.variance, corner, limits)
