"""Find a closure, layer or coupler by the name that a case file uses."""

import contextlib
import contextvars
import functools
import importlib
import warnings
from collections.abc import Iterator
from importlib.metadata import entry_points
from typing import Any

from pemfc_framework.errors import InputError, PemfcWarning, suggest

ENTRY_POINT_GROUP = "pemfc_framework.plugins"
_PACKAGE = __name__.partition(".")[0]
# A plugin may have had one of these names before the package did, so an installed one keeps it.
_LATER_TYPES = ("butler_volmer", "pores", "lead")

_classes: dict[tuple[str, str, str], Any] = {}
_built_in_first = contextvars.ContextVar("built_in_first", default=False)


class DefaultName(str):
    """The type name in a field's default, which a user's class of the same name must not take over."""


def register(cls: Any) -> None:
    if hasattr(cls, "_role"):  # a table, which is made for its own role on demand
        return
    key = (cls.__module__, cls.__qualname__, cls.type_name)
    _classes.pop(key, None)  # a notebook cell that runs again replaces its class, and goes last
    _classes[key] = cls


def forget(module: str) -> None:
    """Drop the classes of a plugin that broke part-way, or that is about to run again."""
    for key in [key for key in _classes if key[0] == module]:
        del _classes[key]


def package_of(cls: type) -> str:
    return cls.__module__.partition(".")[0]


def is_built_in(cls: type) -> bool:
    return package_of(cls) == _PACKAGE


def qualified_name(cls: Any) -> str:
    """A name that finds this class even if a built-in one shares its type name."""
    return cls.type_name if is_built_in(cls) else f"{cls.__module__}:{cls.type_name}"


@contextlib.contextmanager
def built_in_first() -> Iterator[None]:
    """For stored results, in which a name with no module always means the built-in class."""
    token = _built_in_first.set(True)
    try:
        yield
    finally:
        _built_in_first.reset(token)


def available(kind: Any) -> list[Any]:
    """Every concrete subclass of ``kind``: built-in, installed, or defined in this process."""
    _import_built_ins()
    _import_entry_points()
    return _known(kind) + _tables(kind)


def find(kind: Any, name: str, path: str) -> Any:
    _import_built_ins()
    module, _, short = name.strip().rpartition(":")
    if isinstance(name, DefaultName) and not module:  # a plugin's default may name a class of its own
        return (_matches(kind, _PACKAGE, short) or [find(kind, f"{kind.__module__}:{short}", path)])[-1]
    found = _matches(kind, module, short)
    if not found:
        names = [cls.type_name for cls in available(kind)]
        found = _matches(kind, module, short)
    if not found:
        raise InputError(
            f"{path}: there is no type '{name}'. {suggest(short, names)} "
            "For a plugin's type, install its package or load its file (--plugin FILE, pf.load_plugin)."
        )
    chosen = found[-1]
    if not module and not _built_in_first.get() and len({cls.__module__ for cls in found}) > 1:
        others = ", ".join(f"'{package_of(cls)}:{short}'" for cls in found[:-1])
        message = (
            f"{path}: '{short}' is taken to be {chosen.__name__} from {chosen.__module__}, not {others}."
        )
        warnings.warn(message, PemfcWarning, stacklevel=2)
    return chosen


def matching(kind: Any, name: str) -> list[Any]:
    available(kind)
    module, _, short = name.strip().rpartition(":")
    return _matches(kind, module, short)


def _matches(kind: Any, module: str, name: str) -> list[Any]:
    """The classes of that name, the best match last."""
    candidates = _known(kind) + (_tables(kind) if name.lower() == "table" else [])
    named = [cls for cls in candidates if cls.type_name.lower() == name.lower()]
    built_in = [cls for cls in named if is_built_in(cls)]
    others = [cls for cls in named if not is_built_in(cls)]
    if module == _PACKAGE or (not module and _built_in_first.get()):
        return built_in
    if module:  # the class may have moved, say from a notebook into a file
        return [cls for cls in others if cls.__module__ == module] or others
    if built_in and name.lower() not in _LATER_TYPES:  # what is installed must not change a case's meaning
        others = [cls for cls in others if package_of(cls) not in _installed_packages()]
    return built_in + others


def _known(kind: Any) -> list[Any]:
    """A user's own classes last, so that they win over installed ones, which may be imported later."""
    found = [cls for cls in _classes.values() if issubclass(cls, kind)]
    if all(map(is_built_in, found)):
        return found
    return sorted(found, key=lambda cls: package_of(cls) not in (_PACKAGE, *_installed_packages()))


def _tables(kind: Any) -> list[Any]:
    if len(getattr(kind, "inputs", ())) != 1:
        return []
    return [importlib.import_module(f"{_PACKAGE}.closures.table").table_of(kind)]


@functools.cache
def _installed_packages() -> set[str]:
    return {entry.module.partition(".")[0] for entry in entry_points(group=ENTRY_POINT_GROUP)}


@functools.cache
def _import_built_ins() -> None:
    for package in ("closures", "layers", "couplers", "effects", "laws"):
        importlib.import_module(f"{_PACKAGE}.{package}")


@functools.cache
def _import_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except (Exception, SystemExit) as error:
            forget(entry.module)
            message = f"the plugin '{entry.name}' is broken and was skipped: {type(error).__name__}: {error}"
            warnings.warn(message, PemfcWarning, stacklevel=2)
