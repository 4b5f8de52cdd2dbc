"""From pixels to WGS 84."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from cpd.arrays import Bools, Ints

from ..errors import Failure
from ..frame import Georeference
from .rings import polygons

if TYPE_CHECKING:
    import pyproj

DECIMALS = 8  # of a degree: a millimetre, finer than a drone's pixel


class CannotLocate(Failure):
    """A georeference can't be turned into longitude and latitude."""


def locate(
    patch: Bools, origin: tuple[int, int], georeference: Georeference
) -> tuple[dict[str, Any], float]:
    """The GeoJSON outline of a mask whose corner is at pixel (x, y), and its area in m²."""
    outlines, area = [], 0.0
    for rings in polygons(patch):
        placed = [_place(np.add(ring, origin), georeference, i > 0) for i, ring in enumerate(rings)]
        outlines.append([points for points, _ in placed])
        area += sum(signed for _, signed in placed)
    area = float(f"{area:.7g}")
    if len(outlines) == 1:
        return {"type": "Polygon", "coordinates": outlines[0]}, area
    return {"type": "MultiPolygon", "coordinates": outlines}, area


def reference_system(name: str) -> "pyproj.CRS":
    try:
        import pyproj
    except ImportError:
        raise CannotLocate("map coordinates need pyproj: pip install 'cpd-daemon[geo]'") from None
    try:
        system = pyproj.CRS.from_user_input(name)
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise CannotLocate(f"unknown coordinate reference system {name[:80]!r}") from None
    if not (system.is_projected or system.is_geographic):
        raise CannotLocate(f"the coordinate reference system {name[:80]!r} is not a map's")
    return system


@lru_cache(maxsize=16)
def _projection(name: str) -> "tuple[pyproj.Transformer, pyproj.Geod]":
    system = reference_system(name)
    import pyproj

    try:
        to_wgs84 = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise CannotLocate(f"there is no way from {name[:80]!r} to WGS 84") from None
    return to_wgs84, pyproj.Geod(ellps="WGS84")


def _place(ring: Ints, georeference: Georeference, hole: bool) -> tuple[list[list[float]], float]:
    """A closed ring that runs as RFC 7946 asks, and its area, which is negative for a hole."""
    to_wgs84, ellipsoid = _projection(georeference.crs)
    a, b, c, d, e, f = georeference.transform
    column, row = np.vstack([ring, ring[:1]]).T
    longitude, latitude = to_wgs84.transform(a * column + b * row + c, d * column + e * row + f)
    if not (np.isfinite(longitude).all() and (np.abs(latitude) <= 90).all()):
        raise CannotLocate("the georeference puts the frame off the Earth")
    # Across the antimeridian, a ring runs on past 180° and not the long way round.
    longitude = np.unwrap((longitude + 180) % 360 - 180, period=360)
    area, _ = ellipsoid.polygon_area_perimeter(longitude, latitude)
    points = np.column_stack([longitude, latitude]).round(DECIMALS)
    if (area < 0) != hole:
        points, area = points[::-1], -area
    return points.tolist(), area
