"""Hashes of the code that users add to a cell, so that a fit is done again when it changes."""

import functools
import hashlib
import pickle
import sys
import types
import uuid
from collections.abc import Iterator
from pathlib import Path

from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.fitting.problem.effects import known_effects
from pemfc_framework.fitting.problem.task import Task
from pemfc_framework.parts.fields import ClosureSpec
from pemfc_framework.parts.part import Part
from pemfc_framework.parts.registry import is_built_in

_PACKAGE = __name__.partition(".")[0]


class PluginCode:
    """Remembers each hash, so it serves for one run only: a notebook may change a class at any time."""

    def __init__(self) -> None:
        self._source = functools.cache(_source_hash)
        self._behaviour = functools.cache(_behaviour_hash)

    def sources(self, case: Case) -> dict[str, str]:
        """The SHA-256 of each plugin file or package in use, or of the classes that a notebook defines."""
        found = {}
        for kind in added_classes(case):
            package = kind.__module__.partition(".")[0]
            if source := self._source(package):
                found[package] = source
            else:
                found[f"{kind.__module__}.{kind.__qualname__}"] = self._behaviour(kind)
        return found

    def behaviours(self, task: Task) -> list[str]:
        """These also follow what the methods read, such as a table loaded from another file."""
        return [self._behaviour(kind) for kind in (*added_classes(task.case), *plugin_effects(task))]


def plugin_effects(task: Task) -> list[type]:
    """Those that a fit may choose."""
    known = known_effects(task.case, task.options).values() if task.options.chooses_effects else ()
    return [type(part) for part in known if not is_built_in(type(part))]


def added_classes(case: Case) -> list[type]:
    fields = paths.fields(case.cell).values()
    parts = [*case.cell.parts.values(), *(f.value for f in fields if isinstance(f.spec, ClosureSpec))]
    kinds = (kind for part in parts for kind in type(part).__mro__ if issubclass(kind, Part))
    return [kind for kind in dict.fromkeys(kinds) if not is_built_in(kind)]


def _source_hash(package: str) -> str | None:
    module = vars(sys.modules[package]) if package in sys.modules and package != "__main__" else {}
    if "__plugin_sha256__" in module:
        return str(module["__plugin_sha256__"])
    files = [file for folder in module.get("__path__", ()) for file in sorted(Path(folder).rglob("*.py"))]
    files = [file for file in files or [Path(module.get("__file__") or "")] if file.is_file()]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest() if files else None


def _behaviour_hash(kind: type) -> str:
    return hashlib.sha256(repr(list(_traits(kind, set()))).encode()).hexdigest()


def _traits(value: object, seen: set[int]) -> Iterator[object]:
    """What a value does, in terms that are the same in every session. A pickle of a class is not."""
    if isinstance(value, types.ModuleType):
        yield value.__name__, _is_local(value.__name__) and _source_hash(value.__name__)
    elif isinstance(value, type | types.FunctionType):
        yield value.__module__, value.__qualname__
        module = value.__module__ if isinstance(value, type) else value.__globals__.get("__name__", "")
        if id(value) not in seen:
            seen.add(id(value))
            yield from _traits(_members(value, _is_local(module)), seen)
    elif isinstance(value, types.CodeType):
        yield value.co_code, value.co_names
        yield from _traits(value.co_consts, seen)
    elif isinstance(value, list | tuple | dict | set | frozenset):
        items = value.items() if isinstance(value, dict) else value
        yield len(value)
        for item in sorted(items, key=repr) if isinstance(value, set | frozenset) else items:
            yield from _traits(item, seen)
    elif isinstance(value, property | functools.cached_property | staticmethod | classmethod):
        yield from _traits([getattr(value, name, None) for name in ("fget", "func", "__func__")], seen)
    else:
        try:
            yield hashlib.sha256(pickle.dumps(value, 5)).hexdigest()
        except Exception:  # it cannot be compared, so it counts as changed
            yield uuid.uuid4().hex


def _members(value: type | types.FunctionType, is_local: bool) -> object:
    if isinstance(value, type):
        own = vars(value).items() if is_local else ()
        return {
            k: v
            for k, v in own
            if k in ("__attrs_post_init__", "__call__") or not k.startswith(("__", "_abc"))
        }
    cells = [cell.cell_contents for cell in value.__closure__ or ()]  # a decorator keeps the method here
    if not is_local:
        return cells if hasattr(value, "__wrapped__") else ()
    read = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
    return value.__code__, value.__defaults__, value.__kwdefaults__, cells, read


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)


def _is_local(module: str) -> bool:
    """Whether it is the user's own, as against a library."""
    package = module.partition(".")[0]
    if package == "__main__":
        return True
    file = Path(getattr(sys.modules.get(package), "__file__", None) or "")
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    return package != _PACKAGE and package not in sys.stdlib_module_names and not installed
