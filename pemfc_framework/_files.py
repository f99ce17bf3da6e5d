"""The one way to write files: whole or not at all, and never over someone else's work.

A command writes its outputs with `writing_into`. A single file that the user named goes through `replacing`.
"""

import contextlib
import csv
import errno
import hashlib
import json
import math
import os
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from pemfc_framework.errors import InputError

LEDGER, _LOCK, _DRAFTS = ".pemfc-files.json", ".pemfc-lock", ".pemfc-drafts"
_FORMULA_STARTS = ("=", "+", "-", "@")
_POLL_SECONDS = 0.05

_Ledger = dict[str, dict[str, list[str]]]  # by command and file name, the SHA-256 of what was written
_holders: dict[Path, int] = {}  # by folder, the thread that has it; a file lock only tells processes apart


@contextlib.contextmanager
def writing_into(
    folder: Path, command: str, *, overwrite: bool = False, prune: bool = False, known: Collection[str] = ()
) -> Iterator[Path]:
    """An empty folder to write in by any means. Its files move into ``folder`` if the block succeeds.

    ::

        with writing_into(arguments.out, "check", overwrite=arguments.overwrite) as drafts:
            figure.savefig(drafts / "drt.png")

    A file is replaced only if ``command`` wrote it and nobody has changed it since; a hidden ledger in the
    folder tells. Otherwise an InputError is raised and nothing moves. Runs into one folder take turns, and
    one that had to wait replaces nothing, so compute inside the block.

    Args:
        folder: It is made if need be.
        command: Whose files these are, such as ``"simulate"``.
        overwrite: Whether to replace any file of the same name, as --overwrite asks.
        prune: Whether to remove the command's earlier files that this run did not write again.
        known: Names that count as the command's though the ledger lacks them, as in an older folder.
    """
    with locked(folder, wait=True) as waited:
        drafts = folder / f"{_DRAFTS}-{command}"
        shutil.rmtree(drafts, ignore_errors=True)  # those of a killed run
        try:
            drafts.mkdir()
            yield drafts
            ledger = _read_ledger(folder)
            earlier = {} if waited and not overwrite else _unchanged(folder, ledger.get(command, {}), known)
            new = {file.relative_to(drafts).as_posix(): file_hash(file) for file in _files_in(drafts)}
            for name, digest in new.items():
                target = folder / name
                is_free = not os.path.lexists(target) or name in earlier or file_hash(target) == digest
                if target.is_dir() or not (is_free or overwrite):
                    raise other_work(target)
                _flush(drafts / name)
            # Both versions are listed first, so that an interruption below leaves no unknown file.
            listed = ledger.setdefault(command, {})
            listed |= {name: [earlier.get(name, digest), digest] for name, digest in (earlier | new).items()}
            write_text(folder / LEDGER, json.dumps(ledger, sort_keys=True))
            for name in earlier.keys() - new.keys() if prune else ():
                (folder / name).unlink()
            for name in new:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (drafts / name).replace(folder / name)
        except OSError as error:
            if error.filename is None or str(error.filename).startswith(str(drafts)):
                raise _unwritten(error, folder) from None
            raise
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` once it is safely on the disk."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        yield draft
        _flush(draft)
        draft.replace(path)
    except OSError as error:
        raise _unwritten(error, path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def locked(folder: Path, *, wait: bool = False) -> Iterator[bool]:
    """Make the folder and keep other runs out of it. Gives whether another had it first.

    Without ``wait``, that is an InputError. The lock ends with its process, however that ends, and blocks
    may nest. A folder that was made here and stays empty is removed.
    """
    key, thread = folder.resolve(), threading.get_ident()
    if _holders.get(key) == thread:
        yield False
        return
    waited, is_new = False, not folder.exists()
    with contextlib.ExitStack() as cleanup:
        while _holders.setdefault(key, thread) != thread or not _take_lock(folder, key, is_new, cleanup):
            if not wait:
                raise InputError(f"Another run is writing to {folder}. Let it end, or choose another folder.")
            if not waited:
                print(f"Waiting for another run that is writing to {folder}.", file=sys.stderr)
            waited = True
            time.sleep(_POLL_SECONDS)
        yield waited


def other_work(path: Path) -> InputError:
    """The refusal to replace a file."""
    return InputError(
        f"{path} is from other work, and was kept. "
        "Choose another folder, or replace it with --overwrite (overwrite=True in Python)."
    )


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8 CSV, whole or not at all. NaN is an empty cell, and no text passes for a formula."""
    with replacing(path) as draft, draft.open("w", -1, "utf-8", "backslashreplace", newline="") as file:
        csv.writer(file).writerows(map(_csv_cell, row) for row in rows)


def write_columns(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    """The same for columns of equal length, under their names."""
    write_rows(path, [list(columns), *zip(*columns.values(), strict=True)])


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return value


def _take_lock(folder: Path, key: Path, is_new: bool, cleanup: contextlib.ExitStack) -> bool:
    """On success, ``cleanup`` gives the lock back."""
    with contextlib.ExitStack() as attempt:
        attempt.callback(_holders.pop, key)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            file = attempt.enter_context((key / _LOCK).open("ab"))
        except OSError as error:
            raise _unwritten(error, folder) from None
        if not _lock(file):
            return False
        attempt.callback(_remove_lock, key, is_new)
        cleanup.push(attempt.pop_all())
        return True


def _lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Its last holder may have removed the file since it was opened.
        return os.path.samestat(os.fstat(file.fileno()), Path(file.name).stat())
    except OSError as error:  # any other error is from a file system that has no locks
        return error.errno not in (errno.EACCES, errno.EAGAIN, errno.ENOENT)


def _remove_lock(folder: Path, is_new: bool) -> None:
    with contextlib.suppress(OSError):
        (folder / _LOCK).unlink()
        if is_new:
            folder.rmdir()


def _read_ledger(folder: Path) -> _Ledger:
    try:
        stored = json.loads((folder / LEDGER).read_bytes())
        return {key: {name: list(each) for name, each in files.items()} for key, files in stored.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _unchanged(folder: Path, listed: dict[str, list[str]], known: Collection[str]) -> dict[str, str]:
    """The hash of each of the command's own files. A name that leads out of the folder is not one."""
    root = folder.resolve()
    found = {
        name: file_hash(root / name) for name in {*listed, *known} if root in (root / name).resolve().parents
    }
    return {name: digest for name, digest in found.items() if digest and digest in listed.get(name, [digest])}


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def relative_name(path: Path, folder: Path) -> str:
    """The path from the folder, with forward slashes. Between two drives there is none, so it is whole."""
    try:
        name = os.path.relpath(path, folder)
    except ValueError:
        name = os.path.abspath(path)  # noqa: PTH100 (as relpath does, this follows no link)
    return name.replace(os.sep, "/")


def telling_names(paths: Collection[Path]) -> dict[Path, str]:
    """Each absolute path from the deepest folder that holds them all, or whole if none does."""
    try:
        common = Path(os.path.commonpath(list(paths)))
    except ValueError:
        return {path: path.as_posix() for path in paths}
    return {path: relative_name(path, common) for path in paths}


def file_hash(path: Path) -> str:
    """Empty for what is absent, and for a pipe, which cannot be read twice."""
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _unwritten(error: OSError, path: Path) -> OSError:
    """Names the user's path in place of a draft's."""
    cause = str(error.strerror or error).partition(". Mend")[0]
    return OSError(error.errno, f"{cause}. Mend that and run again: finished work is kept", str(path))
