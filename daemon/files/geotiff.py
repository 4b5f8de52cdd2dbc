"""Where a GeoTIFF lies, from its keys as tifffile names them."""

from typing import Any, TypeAlias

from ..frame import Georeference

_Keys: TypeAlias = dict[str, Any]

_USER_DEFINED = 32767
_PIXEL_IS_POINT = 2
_GEOGRAPHIC = 2
_METRES_IN = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_DATUMS = {4326: "+datum=WGS84", 4269: "+datum=NAD83", 4267: "+datum=NAD27", 4258: "+ellps=GRS80"}
_PROJECTIONS = {
    1: "tmerc",
    7: "merc",
    8: "lcc",
    9: "lcc",
    10: "laea",
    11: "aea",
    12: "aeqd",
    14: "stere",
    16: "sterea",
    18: "cass",
    22: "poly",
    24: "sinu",
}
_PARAMETERS = {
    "lat_0": ("NatOriginLat", "FalseOriginLat", "CenterLat"),
    "lon_0": ("NatOriginLong", "FalseOriginLong", "CenterLong"),
    "lat_1": ("StdParallel1", "NatOriginLat"),
    "lat_2": ("StdParallel2",),
    "lat_ts": ("StdParallel1",),
    "k_0": ("ScaleAtNatOrigin", "ScaleAtCenter"),
    "x_0": ("FalseEasting", "FalseOriginEasting"),
    "y_0": ("FalseNorthing", "FalseOriginNorthing"),
}


def georeference(keys: _Keys | None) -> Georeference | None:
    if not keys or not (crs := _crs(keys)):
        return None
    if "ModelTransformation" in keys:
        (a, b, _, c), (d, e, _, f), *_ = keys["ModelTransformation"]
    elif "ModelPixelScale" in keys and len(keys.get("ModelTiepoint", ())) == 6:
        column, row, _, x, y, _ = keys["ModelTiepoint"]
        a, b, d, e = keys["ModelPixelScale"][0], 0.0, 0.0, -keys["ModelPixelScale"][1]
        c, f = x - column * a, y - row * e
    else:
        return None
    if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:
        c, f = c - (a + b) / 2, f - (d + e) / 2
    return Georeference((a, b, c, d, e, f), crs)


def _crs(keys: _Keys) -> str | None:
    geographic = keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC
    code = keys.get("GeographicTypeGeoKey" if geographic else "ProjectedCSTypeGeoKey")
    if code and code != _USER_DEFINED:
        return f"EPSG:{int(code)}"
    projection, earth = "+proj=longlat" if geographic else _projection(keys), _earth(keys)
    return f"{projection} {earth}" if projection and earth else _cited(keys)


def _cited(keys: _Keys) -> str | None:
    """ArcGIS puts what the keys can't say into a citation, as WKT."""
    for key in ("PCSCitationGeoKey", "GTCitationGeoKey", "GeogCitationGeoKey"):
        if text := str(keys.get(key, "")).partition("ESRI PE String = ")[2]:
            return text.partition("|")[0]
    return None


def _projection(keys: _Keys) -> str | None:
    unit = _METRES_IN.get(keys.get("ProjLinearUnitsGeoKey", 9001))
    half, zone = divmod(int(keys.get("ProjectionGeoKey", 0)), 100)
    if half in (160, 161) and 1 <= zone <= 60:
        return f"+proj=utm +zone={zone}{' +south' * (half == 161)}"
    name = _PROJECTIONS.get(keys.get("ProjCoordTransGeoKey", 0))
    if not name or not unit:
        return None
    words = [f"+proj={name}", f"+to_meter={unit}"]
    for parameter, names in _PARAMETERS.items():
        values = [keys[key] for name in names if (key := f"Proj{name}GeoKey") in keys]
        if values:
            words.append(f"+{parameter}={values[0] * (unit if parameter[0] in 'xy' else 1)}")
    return " ".join(words)


def _earth(keys: _Keys) -> str | None:
    if datum := _DATUMS.get(keys.get("GeographicTypeGeoKey", 0)):
        return datum
    if not (radius := keys.get("GeogSemiMajorAxisGeoKey")):
        return None
    flattening = keys.get("GeogInvFlatteningGeoKey")
    shape = (
        f"+rf={flattening}" if flattening else f"+b={keys.get('GeogSemiMinorAxisGeoKey', radius)}"
    )
    shift = ",".join(map(str, keys.get("GeogTOWGS84GeoKey", ())))
    return f"+a={radius} {shape}" + (f" +towgs84={shift}" if shift else "")
