"""Which parameters a fit frees: those that the options list, less those that cannot act."""

from collections.abc import Collection, Mapping, Sequence

import attrs
import numpy as np

from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.overridden import forward_of
from pemfc_framework.errors import InputError, suggest
from pemfc_framework.parts.fields import LawSpec, ParameterSpec
from pemfc_framework.typing import RealArray

from ..measurements.spectrum import split
from ..options import ALL, BY_PATH, FitOptions, named_paths, without
from ..settings import SETTINGS
from .parameters import Parameter, parameter_of

_OMEGA = 2 * np.pi * np.geomspace(0.1, 1e5, 13)


def default_free(known: Mapping[str, paths.Field]) -> list[str]:
    return [
        path for path, field in known.items() if isinstance(field.spec, ParameterSpec) and field.spec.free
    ]


def through_laws(options: FitOptions, case: Case) -> FitOptions:
    """In a list, the path of a law stands for its value and its constants; in a table, for its value."""
    known = paths.fields(case.cell)
    numbers = {
        path: [paths.number_at(known, path), *(p for p in default_free(known) if p.startswith(f"{path}."))]
        for path, field in known.items()
        if isinstance(field.spec, LawSpec)
    }
    changes: dict[str, object] = {}
    for name in BY_PATH if numbers else ():
        if isinstance(given := getattr(options, name), Mapping):
            changes[name] = {paths.number_at(known, path): value for path, value in given.items()}
        elif isinstance(given, tuple):
            changes[name] = [each for path in given for each in numbers.get(path, [path])]
    return attrs.evolve(options, **changes) if changes else options  # type: ignore[arg-type]


def inside(effects: Collection[str]) -> tuple[str, ...]:
    """The beginnings of the paths of these effects."""
    return tuple(f"cell.{name}." for name in effects)


def free_parameters(
    case: Case, options: FitOptions, effects: Collection[str] = (), absent: Collection[str] = ()
) -> tuple[Parameter, ...]:
    """In the order of the cell, so that no result depends on the order in which they were listed.

    The default ones of ``effects`` are free whatever the options list. Options that name a parameter of an
    effect that is ``absent`` for now are passed over. In a blocking cell, only those that act are free.
    """
    idle = [
        name for name, part in case.cell.parts.items() if part.blocking_only and not case.operation.blocking
    ]
    options = without(options, inside([*absent, *idle]))
    known = paths.fields(case.cell, case.operation)
    shared = [path for path in (*options.shared, *options.shared_by) if path != ALL]
    asked = ["default"] if options.free is None else options.free
    wanted = [path for name in asked for path in (default_free(known) if name == "default" else [name])]
    wanted += shared + [path for path in default_free(known) if path.startswith(inside(effects))]
    free = [p for p in dict.fromkeys(wanted) if p not in options.fixed and not p.startswith(inside(idle))]
    _check(known, options, free)
    parameters = tuple(
        attrs.evolve(parameter_of(path, known, options), listed=free.index(path))
        for path in known
        if path in free
    )
    if not case.operation.blocking:
        return parameters
    named = named_paths(options) | {path for path in free if path.startswith(inside(case.cell.effects))}
    if not (acting := _acting(case, parameters, named)):
        raise InputError("None of the free parameters acts in a blocking cell: free a capacitance, for one.")
    return acting


def relative_changes(
    case: Case, parameters: Sequence[Parameter], omega: RealArray = _OMEGA
) -> RealArray | None:
    """The change in ln Z with each coordinate, as (parameter, value). None if there is no steady state."""
    forward = forward_of(case.cell, case.operation, [parameter.path for parameter in parameters])
    if (state := forward.attempt(np.array([parameter.value for parameter in parameters]))) is None:
        return None
    impedance, slopes = state.impedance_and_slopes(omega)
    sizes = np.array([parameter.size(parameter.value) for parameter in parameters])
    return np.nan_to_num(split(slopes / impedance)) * sizes[:, None]


def _acting(case: Case, parameters: Sequence[Parameter], named: Collection[str]) -> tuple[Parameter, ...]:
    """Those that change the impedance. One that is not ``named`` must do so in a way of its own."""
    if (changes := relative_changes(case, parameters)) is None:  # the fit will say why
        return tuple(parameters)
    columns = {parameter.path: column for parameter, column in zip(parameters, changes, strict=True)}
    kept, basis = [], np.zeros((changes.shape[1], 0))
    for path in sorted(columns, key=lambda path: (path not in named, -np.abs(columns[path]).max())):
        column = columns[path]
        new = column if path in named else column - basis @ np.linalg.lstsq(basis, column)[0]
        if np.abs(new).max() > (SETTINGS.rounding if path in named else SETTINGS.visible):
            kept.append(path)
            basis = np.c_[basis, column]
    return tuple(parameter for parameter in parameters if parameter.path in kept)


def _check(known: dict[str, paths.Field], options: FitOptions, free: Sequence[str]) -> None:
    numbers = [path for path, field in known.items() if isinstance(field.spec, ParameterSpec)]
    for path in options.fixed:
        if path not in numbers:
            below = [name for name in numbers if name.startswith(f"{path}.")]
            raise InputError(f"fit.fixed: {path} is not a known parameter. {suggest(path, below or numbers)}")
    for path in free:
        paths.variable(known, path)
    tables = {
        "bounds": options.bounds,
        "start": options.start,
        "prior": options.prior,
        "profile": () if isinstance(options.profile, bool) else options.profile,
        "shared": (*options.shared, *options.shared_by),
        "pooled": options.pooled or (),
    }
    for name, table in tables.items():
        for path in table:
            if path not in free and not (path == ALL and name in ("shared", "pooled")):
                hint = "Free it, or take it out." if path in known else suggest(path, known)
                raise InputError(f"fit.{name} names {path}, which is not a free parameter. {hint}")
    if not free:
        raise InputError("No parameter is free: name at least one in fit.free, or with --free.")
    if "cell.area" in free:
        raise InputError("cell.area cannot be fitted, since it sets the unit of the data: state it.")
