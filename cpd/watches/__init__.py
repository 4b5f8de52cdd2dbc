"""The part of the pipeline in which the presets differ: what is tested, and how it is outlined.

Each watch has `warm_up`, `test`, `outline`, `learn`, `absorb` and `keep_up`, in the order in which
the pipeline calls them. Their blobs are in the background's coordinates.
"""

from typing import TypeAlias

from ..scene.scene import Scene
from ..settings import Settings
from .inline import InlineWatch
from .paper import PaperWatch
from .video import VideoWatch

Watch: TypeAlias = PaperWatch | InlineWatch | VideoWatch


def watch_for(settings: Settings, scene: Scene, whole_numbers: bool) -> Watch:
    if settings.preset == "paper":
        return PaperWatch.of(settings)
    if settings.preset == "inline":
        return InlineWatch.of(settings, scene, whole_numbers)
    return VideoWatch.of(scene)
