"""Which stages of the one pipeline each preset runs."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Stages:
    """A stage that is off costs nothing. The accuracy benchmark turns each off in turn."""

    cliques: bool = False  # the paper's test, in place of the two scales; it never freezes
    floors: bool = False  # a change needs contrast, not only significance
    pixels: bool = False  # outline with pixels, not only with superpixels
    motion: bool = False
    tone: bool = False
    local_light: bool = False
    shadows: bool = False
    ghosts: bool = False
    view: bool = False  # notice a lost view or a damaged frame
    rebuild: bool = False


STAGES = {
    "paper": Stages(cliques=True),
    "inline": Stages(pixels=True),
    "video": Stages(
        floors=True,
        pixels=True,
        motion=True,
        tone=True,
        local_light=True,
        shadows=True,
        ghosts=True,
        view=True,
        rebuild=True,
    ),
}
