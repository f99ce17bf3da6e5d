"""Read TOML as people and editors save it."""

import contextlib
import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from pemfc_framework._limits import MAX_CASE_BYTES
from pemfc_framework.data.readers.text import decode, encoding_doubt
from pemfc_framework.errors import InputError, PemfcWarning

GAP = "<fill in>"  # where `pemfc init FOLDER` could not tell a value


def read_toml(path: str | os.PathLike[str], *, with_gaps: bool = False) -> dict[str, Any]:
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
    if doubt := encoding_doubt(content):
        warnings.warn(f"{path}: {doubt}", PemfcWarning, stacklevel=2)
    if not text.strip():
        warnings.warn(f"{path} is empty, so every value is a default.", PemfcWarning, stacklevel=2)
    if not with_gaps:
        _refuse_gaps(text, path)
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:  # text pasted from a web page or a PDF has spaces that TOML does not know, and nobody can see
        return tomllib.loads(re.sub(r"[^\S\n]", " ", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_hint(str(error))}") from None


def _refuse_gaps(text: str, path: str | os.PathLike[str]) -> None:
    lines = enumerate(text.split("\n"), 1)
    gaps = [
        f"{found[1]} in line {number}"
        for number, line in lines
        if (found := re.match(rf'\s*([\w.]+)\s*=\s*"[^"]*{GAP}', line))
    ]
    if gaps:
        raise InputError(
            f"{path} still has {GAP} for {', '.join(gaps[:8])}{' and more' * bool(gaps[8:])}. Give each its "
            "value. If you do not know one, delete its line: the report then lists the default as assumed."
        )


def _hint(complaint: str) -> str:
    if complaint.startswith("Cannot"):
        return "Give each key and table once."
    if complaint.startswith(("Unescaped", "Invalid hex")):
        return "Write a path with forward slashes, or in single quotes."
    return 'Text and values with a unit go in straight quotes, as in area = "25 cm^2"; decimals take a point.'


def parse_setting(setting: str) -> tuple[str, Any]:
    """PATH=VALUE from the command line. The value is TOML if it can be, and otherwise text."""
    path, equals, text = (piece.strip() for piece in setting.partition("="))
    if not equals or not path or not text:
        raise InputError(f'{setting!r} must be PATH=VALUE, such as operation.current_density="0.2 A/cm^2".')
    try:
        return path, tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return path, text
