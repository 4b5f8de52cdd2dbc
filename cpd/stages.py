"""Which stages of the one pipeline each preset runs."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Stages:
    """A stage that is off costs nothing."""

    median_of: int = 0  # warm-up frames whose median is the first background
    motion: bool = False  # follow a shaking camera
    tone: bool = False  # level the light with a curve for each band
    local_light: bool = False  # and with a gain that varies smoothly in space
    texture: bool = False  # a surface that keeps its texture is no object
    shadows: bool = False
    ghosts: bool = False  # take in the place that something has left
    view: bool = False  # notice a lost view or a damaged frame
    rebuild: bool = False  # the superpixels, when the scene has drifted away from them


# The accuracy benchmark turns each of these off in turn.
OPTIONAL = ("motion", "tone", "local_light", "texture", "shadows", "ghosts", "view", "rebuild")

STAGES = {
    "paper": Stages(),
    "inline": Stages(median_of=3),
    "video": Stages(median_of=5, **dict.fromkeys(OPTIONAL, True)),
}
