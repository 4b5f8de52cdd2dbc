"""Where an ENVI image lies, from its header's `map info`."""

import math
import re

from ..frame import Georeference

_DATUMS = {
    "wgs84": "WGS84",
    "northamerica1927": "NAD27",
    "nad27": "NAD27",
    "northamerica1983": "NAD83",
    "nad83": "NAD83",
}
# ENVI's numbers for projections, and what follows the semi-axes in `projection info`.
_PROJECTIONS = {
    3: "tmerc lat_0 lon_0 x_0 y_0 k_0",
    4: "lcc lat_0 lon_0 x_0 y_0 lat_1 lat_2",
    9: "aea lat_0 lon_0 x_0 y_0 lat_1 lat_2",
    11: "laea lat_0 lon_0 x_0 y_0",
}


def georeference(header: dict[str, str]) -> Georeference | None:
    """None if the header has no map, or one that can't be told: the pixels are good anyway."""
    words = [word.strip().lower() for word in header.get("map info", "").split(",")]
    named = dict(word.replace(" ", "").split("=", 1) for word in words if "=" in word)
    try:
        column, row, x, y, width, height = map(float, words[1:7])
        turn = math.radians(float(named.get("rotation", 0)))
        crs = header.get("coordinate system string") or _crs(words, named, header)
    except (ValueError, IndexError, KeyError):
        return None
    a, b = width * math.cos(turn), height * math.sin(turn)
    d, e = width * math.sin(turn), -height * math.cos(turn)
    # The reference pixel counts from 1, at the image's upper left corner.
    c, f = x - a * (column - 1) - b * (row - 1), y - d * (column - 1) - e * (row - 1)
    return Georeference((a, b, c, d, e, f), crs) if crs else None


def _crs(words: list[str], named: dict[str, str], header: dict[str, str]) -> str | None:
    if named.get("units", "meters") not in ("meters", "degrees"):
        return None
    if words[0] == "utm":
        zone, south, datum = int(words[7]), words[8] == "south", _datum(words[9])
        if datum == "WGS84":
            return f"EPSG:{32600 + 100 * south + zone}"
        return f"+proj=utm +zone={zone}{' +south' * south} +datum={datum}"
    if words[0].startswith("geographic"):
        return f"+proj=longlat +datum={_datum(words[7])}"
    code, *values = header["projection info"].split(",")
    name, *parameters = _PROJECTIONS[int(code)].split()
    terms = (f"+{key}={float(values[i])}" for i, key in enumerate(["a", "b", *parameters]))
    return f"+proj={name} {' '.join(terms)}"


def _datum(name: str) -> str:
    return _DATUMS[re.sub(r"[\W_]", "", name)]
