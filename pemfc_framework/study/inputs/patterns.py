"""Find files by a name with wildcards or ``{fields}``, and put the fields into values."""

import glob
import os
import re
from collections.abc import Mapping
from pathlib import Path

from pemfc_framework.errors import InputError, suggest

from ..storage.folder import FIGURES, FITS, RESULTS, TABLE

FIELD = re.compile(r"\{([^\W\d]\w*)\}")
_WILDCARD = re.compile(rf"(\*\*/|\*+|\?|{FIELD.pattern.replace('(', '(?:')})")
_MOST_WILDCARDS = 12
NEVER_DATA = (".toml", ".py", ".md", ".html", ".png", ".svg", ".pdf", ".sh", ".sbatch")
_CLUTTER = (RESULTS, TABLE, "summary.xlsx", "thumbs.db", "desktop.ini")

Found = list[tuple[Path, dict[str, str]]]


def find_files(name: str, folder: Path) -> Found:
    """A plain name gives that file, there or not. A folder or a pattern gives its files in natural order."""
    if "\0" in name or not name.strip():
        raise InputError(f"{name!r:.60} is not a file name.")
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (the method raises for an unknown user)
    if not os.path.exists(path):  # noqa: PTH110 (the method raises for a name that is too long)
        name = os.path.expanduser(name).replace("\\", "/")  # noqa: PTH111
        if not _WILDCARD.search(name):
            return [(folder / name, {})]
        found = _matches(Path(name).as_posix(), folder)
    elif path.is_dir():
        found = [(file, {}) for file in path.iterdir() if file.suffix.lower() not in NEVER_DATA]
    else:
        return [(path, {})]
    found = [(file, fields) for file, fields in found if _may_be_data(file)]
    if not found:
        raise InputError(f"no data file is found for {path}. Check the path and the letter case.")
    return sorted(found, key=lambda item: _natural(item[0]))


def fields_of(pattern: str, name: str) -> dict[str, str] | None:
    """What each field stands for, or None if the name does not fit."""
    shortest, longest = (_expression(pattern, repeat).fullmatch(name) for repeat in ("?", ""))
    if not shortest or not longest:
        return None
    if shortest.groupdict() != longest.groupdict():
        raise InputError(
            f"{name} fits {pattern} in two ways, {shortest.groupdict()} and {longest.groupdict()}. "
            "Spell out more of the name."
        )
    return shortest.groupdict()


def filled(value: object, fields: Mapping[str, str]) -> object:
    def text_of(field: re.Match[str]) -> str:
        if field[1] not in fields:
            raise InputError(
                f"{field[0]} is not in the file pattern or the conditions table. {suggest(field[1], fields)}"
            )
        return fields[field[1]]

    if isinstance(value, list | tuple):
        return [filled(item, fields) for item in value]
    return FIELD.sub(text_of, value) if isinstance(value, str) else value


def _matches(pattern: str, folder: Path) -> Found:
    pieces = _WILDCARD.split(pattern)
    if len(pieces) > 2 * _MOST_WILDCARDS + 1:
        raise InputError(f"{pattern:.80} has more than {_MOST_WILDCARDS} wildcards and fields.")
    pieces[::2] = map(glob.escape, pieces[::2])
    pieces[1::2] = [piece if piece in ("**/", "?") else "*" for piece in pieces[1::2]]
    names = glob.glob("".join(pieces), root_dir=folder, recursive="**/" in pattern)  # noqa: PTH207
    found = [(folder / name, fields_of(pattern, Path(name).as_posix())) for name in names]
    return [(file, fields) for file, fields in found if fields is not None]


def _expression(pattern: str, repeat: str) -> re.Pattern[str]:
    parts: list[str] = []
    for index, piece in enumerate(_WILDCARD.split(pattern)):
        if index % 2 == 0:
            parts.append(re.escape(piece))
        elif field := FIELD.fullmatch(piece):
            first = f"(?P<{field[1]}>[^/]+{repeat})"
            parts.append(f"(?P={field[1]})" if first in parts else first)
        else:
            parts.append({"**/": "(?:.*/)?", "?": "[^/]"}.get(piece, f"[^/]*{repeat}"))
    try:
        return re.compile("".join(parts), re.IGNORECASE)  # the file system has settled the letter case
    except re.error:
        raise InputError(f"{pattern:.80}: name each field with letters, digits and underscores.") from None


def _may_be_data(file: Path) -> bool:
    hidden = file.name.startswith((".", "~$"))
    is_output = file.parent.name in (FIGURES, FITS) and (file.parent.parent / RESULTS).exists()
    return not (hidden or is_output or file.is_dir() or file.match("*.toml") or file.name.lower() in _CLUTTER)


def _natural(file: Path) -> tuple[list[int | str], str]:
    """So that run2 comes before run10."""
    pieces = re.split(r"([0-9]+)", file.as_posix().lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], str(file)
