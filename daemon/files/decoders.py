"""Which module reads which file. Each has `read(path, options) -> Iterator[Frame]`."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from ..errors import BadFrame, UsageError
from ..frame import Frame
from .options import FileOptions

_MODULES = {
    "tiff": ".tif .tiff",
    "pictures": ".png .jpg .jpeg .bmp .jp2",
    "arrays": ".npy .npz",
    "video": ".mp4 .m4v .mov .mkv .avi .webm .mpg .mpeg .ts .h264",
}
SUFFIXES = {suffix: module for module, suffixes in _MODULES.items() for suffix in suffixes.split()}
ENVI_SUFFIXES = (".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip", ".envi", ".cube")


def decode(path: Path, options: FileOptions) -> Iterator[Frame]:
    """The one or more frames of a file, as they are asked for. Errors name the file."""
    module = import_module(f".{SUFFIXES.get(path.suffix.lower(), 'envi')}", __package__)
    try:
        empty = True
        for frame in module.read(path, options):
            empty = False
            yield frame
        if empty:
            raise BadFrame("it holds no image")
    except (BadFrame, UsageError) as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise BadFrame(f"{path}: {error.strerror or error}") from None
    except Exception as error:  # on a damaged file, decoders raise just about anything
        raise BadFrame(f"{path}: truncated or damaged ({error})") from None
