"""TIFF, with its bands as pages, planes or samples."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from cpd.arrays import Pixels

from ..errors import BadFrame
from ..frame import Frame
from ..raw.pixels import as_bands, check_bands, check_size, has_data, valid_in_both
from .arrays import FEW_BANDS, ambiguous, bands_come_last
from .geotiff import georeference
from .options import FileOptions
from .pictures import split_alpha

_NODATA_TAG, _XMP_TAG = 42113, 700
_UNNAMED_AXES = "QYX"

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # what matters is raised here


def read(path: Path, options: FileOptions) -> Iterator[Frame]:
    with tifffile.TiffFile(path) as tiff:
        pages, masks = _full_pages(tiff)
        first = pages[0]
        step = len(pages) // _count_frames(tiff, pages, options)
        check_size((step, *first.shape), np.dtype(first.dtype), options.max_mib)
        check_size(first.chunks, np.dtype(first.dtype), options.max_mib + 16)  # a tile may jut out
        layout = _layout(tiff, first, step, options)
        check_bands(step * first.samplesperpixel if layout == "LHW" else 1)
        nodata = _nodata(first) if options.nodata is None else options.nodata
        covered = masks[0].asarray() != 0 if masks and layout == "LHW" else None
        place, (names, wavelengths) = georeference(first.geotiff_tags), _xmp_band(first)
        for start in range(0, len(pages), step):
            pixels, opaque = as_bands(_planes(pages[start : start + step]), layout), None
            if any(first.extrasamples):
                pixels, opaque = split_alpha(pixels)
            yield Frame(
                pixels,
                valid_in_both(valid_in_both(covered, opaque), has_data(pixels, nodata)),
                number=start // step if step < len(pages) else None,
                band_names=names if pixels.shape[2] == 1 else None,
                wavelengths=wavelengths if pixels.shape[2] == 1 else None,
                georeference=place,
            )


def _full_pages(tiff: tifffile.TiffFile) -> tuple[list[Any], list[Any]]:
    """The images and the masks of full size, without overviews and thumbnails."""
    pages: list[Any] = list(tiff.pages)
    _check_whole(tiff, pages)
    images = [page for page in pages if not page.is_mask and not page.is_reduced] or pages
    largest = max(images, key=lambda page: page.imagelength * page.imagewidth)
    size = (largest.imagelength, largest.imagewidth)
    masks = [page for page in pages if page.is_mask and page.shape == size]
    return [page for page in images if page.shape == largest.shape], masks


def _check_whole(tiff: tifffile.TiffFile, pages: list[Any]) -> None:
    """tifffile passes over pages that are cut off, which would change the bands in silence."""
    file = tiff.filehandle
    if pages:
        file.seek(tiff.pages.next_page_offset or 0)
        last = file.read(tiff.tiff.offsetsize) == bytes(tiff.tiff.offsetsize)
        ends = (max(np.add(p.dataoffsets, p.databytecounts), default=np.inf) for p in pages)
        if last and max(ends) <= file.size:
            return
    raise BadFrame("the file is truncated")


def _count_frames(tiff: tifffile.TiffFile, pages: list[Any], options: FileOptions) -> int:
    if len(pages) == 1:
        return 1
    if tiff.is_shaped or tiff.is_imagej or tiff.is_ome:
        series = tiff.series[0]
        timed = series.axes[0] == "T" or series.ndim == 4
        if timed and len(series) == len(pages) and len(pages) % series.shape[0] == 0:
            return int(series.shape[0])
    return len(pages) if options.layout == "THW" or pages[0].samplesperpixel > 1 else 1


def _layout(tiff: tifffile.TiffFile, first: Any, pages: int, options: FileOptions) -> str:
    if pages == 1:
        return "LHW"
    if options.layout and options.layout != "THW":
        return options.layout
    # Unless told otherwise, tifffile writes an (H, W, L) array as H pages of W × L.
    axes = tiff.series[0].axes[-3:] if tiff.is_shaped and len(first.shape) == 2 else "CYX"
    if axes != _UNNAMED_AXES:
        return "HWL" if axes.startswith("YX") else "LHW"
    shape = (pages, *first.shape)
    if bands_come_last(shape):
        return "HWL"
    # The bands are the odd one out, since an image's sides are alike.
    first_gap, last_gap = np.abs(np.diff(np.log(shape)))
    if pages > FEW_BANDS and first_gap < last_gap:
        raise ambiguous(shape)
    return "LHW"


def _planes(pages: list[Any]) -> Pixels:
    """(pages and samples, rows, columns)"""

    def decode(page: Any) -> Pixels:
        array: Pixels = page.asarray(squeeze=False, maxworkers=1)  # planes, depth, H, W, samples
        return np.moveaxis(array, -1, 0).reshape(-1, page.imagelength, page.imagewidth)

    return decode(pages[0]) if len(pages) == 1 else np.concatenate([decode(p) for p in pages])


def _nodata(page: Any) -> float | None:
    try:
        return float(str(page.tags.valueof(_NODATA_TAG)).replace(",", "."))
    except ValueError:
        return None


def _xmp_band(page: Any) -> tuple[tuple[str] | None, tuple[float] | None]:
    """A band's name and wavelength, as MicaSense, Parrot and DJI record them."""
    xmp = page.tags.valueof(_XMP_TAG, b"")
    text = xmp.decode(errors="replace") if isinstance(xmp, bytes) else str(xmp)
    name = re.search(r'Camera:BandName(?:>|=")(\w[^<"]{0,63})', text)
    wavelength = re.search(r'Camera:CentralWavelength(?:>|=")(\d+\.?\d*)', text)
    return (name[1],) if name else None, (float(wavelength[1]),) if wavelength else None
