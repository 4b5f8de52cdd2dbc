"""A georeference as the tags of a GeoTIFF."""

from typing import Any

from ..frame import Georeference
from .outline import reference_system

Tag = tuple[int, str, int, Any, bool]  # as tifffile takes it

PIXEL_SCALE, TIE_POINT, TRANSFORMATION = 33550, 33922, 34264
KEY_DIRECTORY, ASCII_PARAMETERS = 34735, 34737
MODEL_TYPE, RASTER_TYPE, GEOGRAPHIC_CODE, PROJECTED_CODE, CITATION = 1024, 1025, 2048, 3072, 3073
PROJECTED, GEOGRAPHIC, USER_DEFINED, PIXEL_IS_AREA = 1, 2, 32767, 1


def geotiff_tags(georeference: Georeference) -> list[Tag]:
    return [*_placement(*georeference.transform), *_system(georeference.crs)]


def _placement(a: float, b: float, c: float, d: float, e: float, f: float) -> list[Tag]:
    if b == d == 0 and a > 0 > e:  # north up: the form that every reader knows
        return [
            (PIXEL_SCALE, "d", 3, (a, -e, 0), True),
            (TIE_POINT, "d", 6, (0, 0, 0, c, f, 0), True),
        ]
    return [(TRANSFORMATION, "d", 16, (a, b, 0, c, d, e, 0, f, 0, 0, 0, 0, 0, 0, 0, 1), True)]


def _system(name: str) -> list[Tag]:
    system = reference_system(name)
    code = system.to_epsg(min_confidence=90)
    if code is not None and code < USER_DEFINED:
        model, key = (
            (PROJECTED, PROJECTED_CODE) if system.is_projected else (GEOGRAPHIC, GEOGRAPHIC_CODE)
        )
        return [_directory(model, (key, 0, 1, code))]
    # A system without a code goes as ESRI's well-known text, which GDAL and ArcGIS both read.
    text = f"ESRI PE String = {system.to_wkt('WKT1_ESRI')}|".encode("ascii", "replace")
    return [
        _directory(USER_DEFINED, (CITATION, ASCII_PARAMETERS, len(text), 0)),
        (ASCII_PARAMETERS, "s", 0, text, True),
    ]


def _directory(model: int, key: tuple[int, int, int, int]) -> Tag:
    header = (1, 1, 0, 3)  # the version, and the number of keys
    entries = (*header, MODEL_TYPE, 0, 1, model, RASTER_TYPE, 0, 1, PIXEL_IS_AREA, *key)
    return KEY_DIRECTORY, "H", len(entries), entries, True
