"""Describe what a release makes public. Run with a release, it prints that release's surface.json.

Never write such a file again: every later release must offer all that it lists.
"""

import argparse
import importlib
import inspect
import json
import pkgutil
import sys

import attrs

import pemfc_framework as pf

KINDS = (
    "Isotherm", "WaterDiffusivity", "Drag", "Retention", "OxygenDiffusivity", "ProtonConductivity",
    "Kinetics", "Layer", "Coupler", "DoubleLayer", "AddOn", "SeriesElement",
)  # fmt: skip


def signature(function):
    """As in source code, with ... for each default and no annotations. None if there is none."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...) for p in parameters
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def fields(cls):
    return [field.name for field in attrs.fields(cls) if field.name[0] != "_"] if attrs.has(cls) else []


def members(cls):
    """Each public member that the package gives a class: the signature of a method, or else None."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("pemfc_framework")]
    names = {name for base in ours for name in (*vars(base), *fields(base))}
    special = {"__call__", "__getitem__", "__iter__", "__len__"}
    found = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_" or name in special}
    return {
        name: signature(item) if inspect.isroutine(item) and callable(item) and name not in special else None
        for name, item in found.items()
    }


def commands(parser):
    """Each command's flags and positional arguments, with how many values they take and their choices."""
    (choice,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return {
        name: {
            flag: {"values": action.nargs, "required": action.required, "choices": list(action.choices or ())}
            for action in command._actions
            for flag in action.option_strings or [f"positional {positional(command).index(action)}"]
        }
        for name, command in choice.choices.items()
    }


def positional(command):
    return [action for action in command._actions if not action.option_strings]


def find(name):
    """A public name, such as ``Cell`` or ``effects.Oxide``."""
    package, _, last = f"pemfc_framework.{name}".rpartition(".")
    module = importlib.import_module(package)
    assert last in module.__all__
    return getattr(module, last)


def _public():
    packages = [each.name for each in pkgutil.iter_modules(pf.__path__) if each.name[0] != "_"]
    modules = {f"{name}.": importlib.import_module(f"pemfc_framework.{name}") for name in packages}
    return {
        prefix + name: getattr(module, name)
        for prefix, module in ({"": pf} | modules).items()
        for name in getattr(module, "__all__", ())
        if name[0] != "_" and not inspect.ismodule(getattr(module, name))
    }


def _this_release():
    from pemfc_framework._cli.main import COMMANDS, build_parser
    from pemfc_framework.parts.registry import available
    from pemfc_framework.plots.kinds import FIT_KINDS, OVERLAYS

    public = _public()
    classes = {name: item for name, item in public.items() if inspect.isclass(item) and _ours(item)}
    return {
        "signatures": {name: signature(item) if _ours(item) else None for name, item in public.items()},
        "members": {name: members(cls) for name, cls in classes.items()},
        "bases": {
            name: [other for other in classes if other != name and classes[other] in cls.__mro__]
            for name, cls in classes.items()
        },
        "types": {
            kind: {cls.type_name: fields(cls) for cls in available(public[kind]) if _ours(cls)}
            for kind in KINDS
        },
        "plots": {"fit": list(FIT_KINDS), "study": [*OVERLAYS, "frequencies", "rms"]},
        "commands": {name: commands(build_parser(name))[name] for name in COMMANDS},
    }


def _ours(item):
    return getattr(item, "__module__", "").startswith("pemfc_framework.")


if __name__ == "__main__":
    json.dump(_this_release(), sys.stdout, indent=1)
