"""Secrets, which a config names by their file and never holds."""

import os
from pathlib import Path

from .errors import UsageError
from .text import read_text

_LARGEST_FILE = 65536


def credential_path(name: str) -> Path:
    """A systemd credential of that name if there is one, else the file at that path."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and os.path.exists(os.path.join(folder, name)):
        return Path(folder, name)
    return Path(os.path.expanduser(name))


def read_credential(name: str, key: str) -> str:
    """An error names only `key`, in case the secret itself was typed in place of its file."""
    path = credential_path(name)
    try:
        if path.stat().st_size > _LARGEST_FILE or path.is_char_device():
            raise UsageError(f"{key}: the file is too large to hold a secret")
        return read_text(path)
    except OSError as error:
        raise UsageError(f"{key}: can't read the file: {error.strerror}") from None
