"""What is public, and on which page of the API reference: read from each package's ``__all__``."""

import functools
import importlib
import inspect
import pkgutil
from typing import Any, NamedTuple

import pemfc_framework as pf

# A package that is not named here follows these.
ORDER = (
    "parts", "closures", "layers", "couplers", "effects", "laws", "cell", "data", "fitting", "study",
    "testing",
    "errors", "typing",
)  # fmt: skip


class Public(NamedTuple):
    module: str  # the shortest one that exports it
    name: str
    value: Any

    @property
    def path(self):
        return f"{self.module}.{self.name}"


@functools.cache
def pages():
    """The public names by package. A top-level name stands with the package that defines it."""
    found = {module.name for module in pkgutil.iter_modules(pf.__path__) if not module.name.startswith("_")}
    packages = [name for name in ORDER if name in found] + sorted(found - set(ORDER))
    names = {package: [] for package in packages}
    top_level = _exports(pf)
    for public in top_level:
        home = public.value.__module__.partition(".")[2].partition(".")[0]
        names.get(home, names["parts"]).append(public)  # units have no page of their own
    for package in packages:
        exports = _exports(importlib.import_module(f"{pf.__name__}.{package}"))
        names[package] += [each for each in exports if not any(each.value is top.value for top in top_level)]
    return {
        package: sorted(members, key=lambda public: public.name.lower())
        for package, members in names.items()
        if members
    }


def everything():
    return [public for members in pages().values() for public in members]


def _exports(module):
    names = [name for name in getattr(module, "__all__", ()) if not name.startswith("_")]
    members = [Public(module.__name__, name, getattr(module, name)) for name in names]
    return [public for public in members if not inspect.ismodule(public.value)]
