"""Read TOML as people and editors save it."""

import os
import tomllib
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._limits import MAX_CASE_BYTES
from .._readers.text import decode

_HINT = (
    'Text and values with a unit go in straight double quotes, as in area = "25 cm^2"; decimals take a point.'
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_CASE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. `pemfc init` writes a case file."
        ) from None
    if len(content) > MAX_CASE_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_CASE_BYTES // 2**20} MiB, which no case or study needs."
        )
    text = decode(content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "Give each key and table once." if str(error).startswith("Cannot") else _HINT
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """PATH=VALUE from the command line. The value is TOML if it can be, and otherwise text."""
    path, equals, text = (piece.strip() for piece in setting.partition("="))
    if not equals or not path or not text:
        raise InputError(f'{setting!r} must be PATH=VALUE, such as operation.current_density="0.2 A/cm^2".')
    try:
        return path, tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return path, text
