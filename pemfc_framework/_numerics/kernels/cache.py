"""A folder for compiled code, which one process fills while any others wait."""

import contextlib
import getpass
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import platformdirs

_SEAL = "contents.sha256"
_LONGEST_WAIT = 600  # seconds


@contextlib.contextmanager
def folder(fingerprint: list[object]) -> Iterator[tuple[Path | None, bool]]:
    """The folder for this code, or None if there is nowhere to write; and whether it is filled already.

    An empty one is sealed when the block ends. One that does not match its seal is emptied, since loading
    damaged machine code could crash the process or give wrong numbers.
    """
    name = "kernels-" + hashlib.sha256(repr(fingerprint).encode()).hexdigest()[:20]
    read_only = list[Path]()
    for root in _roots():
        place = root / name
        with contextlib.ExitStack() as stack:
            try:
                _check_writable(place)
                if not _is_sealed(place):
                    stack.enter_context(_locked(root / f"{name}.lock"))
                    _start_again(place, read_only)
            except OSError:
                read_only.append(place)
                continue
            is_filled = _is_sealed(place)
            yield place, is_filled
            if not is_filled:
                with contextlib.suppress(OSError):
                    (place / _SEAL).write_bytes(_digest(place))
            return
    yield None, False


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("PEMFC_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield Path(__file__).parent / "__pycache__"
    with contextlib.suppress(OSError, RuntimeError, KeyError):  # an account may have no home, or no name
        yield platformdirs.user_cache_path("pemfc-framework", appauthor=False)
    with contextlib.suppress(OSError, KeyError):
        account = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        own = Path(tempfile.gettempdir()) / f"pemfc-framework-{account}"
        own.mkdir(mode=0o700, exist_ok=True)
        # Anyone may have made this folder, and what it holds gets run.
        if isinstance(account, str) or (own.lstat().st_uid == account and not own.lstat().st_mode & 0o077):
            yield own


def _check_writable(place: Path) -> None:
    """numba uses no folder that it cannot write to, even to read."""
    if place.is_file():
        place.unlink()
    place.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=place).close()


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system frees the lock of a process that dies. Some cluster file systems have no such locks."""
    for kind in (filelock.FileLock, filelock.SoftFileLock):
        lock = kind(path.with_suffix(f".{kind.__name__}"), timeout=_LONGEST_WAIT)
        with contextlib.suppress(NotImplementedError):
            lock.acquire()
            break
    try:
        yield
    finally:
        lock.release()


def _start_again(place: Path, read_only: list[Path]) -> None:
    """Empty it, unless another process has just filled it. What an administrator compiled is copied."""
    if _is_sealed(place):
        return
    for entry in place.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink(missing_ok=True)
    for source in filter(_is_sealed, read_only):
        for file in [*_compiled_files(source), source / _SEAL]:
            copy = place / file.relative_to(source)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(file, copy)


def _is_sealed(place: Path) -> bool:
    try:
        return (place / _SEAL).read_bytes() == _digest(place)
    except OSError:
        return False


def _digest(place: Path) -> bytes:
    digest = hashlib.sha256()
    for file in _compiled_files(place):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest().encode()


def _compiled_files(place: Path) -> list[Path]:
    return sorted(place.glob("*/*.nb[ic]"))
