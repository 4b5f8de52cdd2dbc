"""What a file's name says: its place in the order, its band and its scene."""

import os
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple, TypeAlias

Order: TypeAlias = tuple[list[str | int], str]

HIDING_MASKS = ("cmask", "cloud", "clouds", "cloudmask", "mask")
VALID_MASK = "valid"
# In the order of the bands of a frame: red, green and blue come first, as in a colour file.
COLOURS = ("r", "red", "g", "gre", "green", "b", "blue", "re", "reg", "rededge", "nir", "swir")

_WORDS = "|".join((*HIDING_MASKS, VALID_MASK, *COLOURS))
_BAND = rf"b\d{{1,2}}a?|band_?\d{{1,4}}|\d{{3,4}}nm|swir\d|{_WORDS}"
_MICASENSE = re.compile(r"(?i)IMG_\d{4}_(?P<band>\d{1,2})$")
_FIELD = re.compile(r"(\{\w*\}|\*)")


class Name(NamedTuple):
    capture: str  # the name without its suffix and its band
    band: str | None = None
    scene: str | None = None


def natural(text: str) -> Order:
    """A sort key by which frame2 comes before frame10, in any letter case."""
    parts = re.split(r"([0-9]+)", unicodedata.normalize("NFC", text).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def as_text(name: str) -> str:
    """A file's name as text that JSON can hold, also if it is not in UTF-8."""
    data = os.fsencode(name)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


@lru_cache(maxsize=4)
def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`*` and any `{field}` stand for some text within one folder's or file's name."""
    pieces = _FIELD.split(pattern)
    if pattern.startswith("/") or any(pieces.count(field) > 1 for field in ("{band}", "{scene}")):
        raise ValueError("a pattern is relative to the folder, with {band} and {scene} once each")
    if any("{" in text or "}" in text for text in pieces[::2]):
        raise ValueError(f"the pattern {pattern!r} has a brace that is not part of a {{field}}")
    fields = {"{band}": "(?P<band>[^/]+)", "{scene}": "(?P<scene>[^/]+)"}
    parts = (
        fields.get(piece, "[^/]*") if index % 2 else re.escape(piece)
        for index, piece in enumerate(pieces)
    )
    return re.compile("".join(parts), re.IGNORECASE)


def parse_name(stem: str, suffix: str, pattern: str | None, words: tuple[str, ...]) -> Name | None:
    """None if it does not fit `pattern`, whose folders `stem` includes. `words` name bands too."""
    scene, start = None, stem.rfind("/") + 1
    if pattern is not None:
        form = compile_pattern(pattern)
        if not (found := form.fullmatch(stem) or form.fullmatch(stem + suffix)):
            return None
        scene = found.groupdict().get("scene")
        if "band" in form.groupindex:
            return _without_band(stem, found, scene)
        if scene and found.start("scene") <= start < found.end("scene") < len(stem):
            start = found.end("scene")  # "red_field" is a place
    if found := _MICASENSE.search(stem) or _band_form(words).match(stem, start):
        return _without_band(stem, found, scene)
    return Name(stem, None, scene)


@lru_cache(maxsize=4)
def _band_form(words: tuple[str, ...]) -> re.Pattern[str]:
    """Finds the last word of a name that is a band."""
    band = "|".join([*map(re.escape, words), _BAND])
    return re.compile(rf"(?i)(?:.*[_. -])?(?P<band>{band})(?:[_. -].*)?$")


def _without_band(stem: str, found: re.Match[str], scene: str | None) -> Name:
    start, end = found.span("band")
    before, after = stem[:start], stem[end:]
    capture = before.rstrip("_. -/") + after if before else after.lstrip("_. -/")
    return Name(capture, found["band"], scene)
