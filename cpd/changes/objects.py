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
_TINT = 0.025  # the most that a shadow changes a spectrum's shape
_RIDGE = 0.1  # a step in depth, that a shadow doesn't have
_SUSPECT = 0.3  # of its threshold: a neighbour of what fired may hold more of the object
_LARGEST_HOLE = 0.15  # of the mask

_BORDER = 0.65  # of an outline
_SHARP = 0.85  # of a faint stain's outline
_SAME_TEXTURE = 0.5  # correlation
_TINTED = 0.35  # of the energy: more than light changes a spectrum
_SOFT = 0.05
_PLAIN = 0.6  # of full contrast
_STRONG = 0.3  # of a blob's pixels, that have changed by twice what is needed
_LARGE = 10  # times the smallest area
_SOLID = 0.8  # of a blob's pixels, that have changed at all; a bundle of streaks has fewer
_THINNEST = 4.5  # pixels
_DOUBT = 3  # frames
_GHOST = 1.6  # times as much outline in the background as in the frame
_GHOST_BORDER = 0.3


def outline_objects(canvas: Canvas, light: Light, shadows: Shadows) -> Iterator[tuple[Blob, Blob]]:
    """Each object, without its shadow and with it."""
    moment, verdict = canvas.moment, canvas.verdict
    stages = moment.stages
    plain = moment.scene.background.contrast < _PLAIN
    suspects = moment.scene.plan.grow(verdict.fine.fired) & (verdict.margin > _SUSPECT)
    for window, group in canvas.windows(suspects, around=True):
        evidence = _weigh(canvas, window, group, light)
        mask = majority(canvas.present(window, evidence.changed), 2)
        area = np.count_nonzero(mask)
        if 2 * area < canvas.min_area:
            continue
        mask = fill_holes(close(mask, 2), _LARGEST_HOLE * area)
        for blob, part, traits in canvas.pixel_blobs(window, mask, light):
            strong = _share(evidence.strong[part], blob) > _STRONG
            large = blob.area >= _LARGE * canvas.min_area
            if stages.texture and _is_other_light(traits, strong, large, plain):
                continue
            if _is_streak(blob) and blob.area < 2 * canvas.min_area:
                continue
            blob.ghost = stages.ghosts and traits.died > max(_GHOST * traits.born, _GHOST_BORDER)
            solid = large or (strong and _share(evidence.changed[part], blob) > _SOLID)
            doubtful = blob.ghost or not solid or _is_streak(blob)
            blob.doubt = _DOUBT if doubtful else 0 if large else 1
            if blob.ghost or not stages.shadows or len(light.curves) < 3:
                yield blob, blob
                continue
            body = shadows.trim(
                blob, evidence.unshaded[part], evidence.ridged[part], canvas.min_area
            )
            if body:
                yield body, blob


def _is_other_light(traits: kernels.Traits, strong: bool, large: bool, plain: bool) -> bool:
    """A surface that keeps its texture, and has no new border, has only been lit anew.

    A stain keeps the texture too. It is told by a sharp rim, or by a change of colour. A `plain`
    scene may have no texture to keep; there, whatever is soft and grey is light.
    """
    if max(traits.born, traits.died) >= _BORDER:
        return False
    if not strong:
        return not (large and traits.sharp >= _SHARP)
    if plain and max(traits.born, traits.died, traits.sharp, traits.tint) < _SOFT:
        return True
    stained = traits.sharp >= _BORDER or (large and traits.tint >= _TINTED)
    return traits.texture > _SAME_TEXTURE and not stained


def _is_streak(blob: Blob) -> bool:
    length: int = max(blob.patch.shape)
    return blob.area < length * min(_THINNEST, 0.6 * length)


def _share(flags: Bools, blob: Blob) -> float:
    return np.count_nonzero(flags & blob.patch) / blob.area


def _weigh(canvas: Canvas, window: Window, chosen: Bools, light: Light) -> kernels.Evidence:
    scene, settings = canvas.moment.scene, canvas.moment.settings
    keenness = canvas.moment.keenness
    assert scene.grain
    factor, least = scene.grain.factor(scene.background), scene.grain.least
    factor *= light.contrast**2  # ripples grow with the light
    if settings.noise_sigma:
        given = (settings.noise_sigma / scene.background.units.scale) ** 2 / factor
        least = np.maximum(least, [given / len(light.curves), given])
    limits = kernels.Limits(
        (_BRIGHTNESS_FLOOR / keenness) ** 2,
        (_SHAPE_FLOOR / keenness) ** 2,
        _BRIGHTNESS_SIGMAS**2 * factor,
        _SHAPE_SIGMAS**2 * factor,
        least[0],
        least[1],
        _TINT**2 / keenness,
        _RIDGE**2 / keenness,
    )
    planes = kernels.compare(canvas.pair(window, light))
    corner = window[0].start, window[1].start
    return kernels.weigh(planes, scene.plan.labels, chosen, scene.grain.variance, corner, limits)
