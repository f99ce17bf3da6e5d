"""The effects of a fit: those that the options name, and those that `auto` may choose from."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.cell.effects import fittable_effects, named_effects
from pemfc_framework.errors import ModelError
from pemfc_framework.parts.part import Part

from ..options import AUTO, FitOptions, without
from ..settings import SETTINGS
from .free import default_free, inside, relative_changes
from .parameters import parameter_of


class Switch(NamedTuple):
    """Something that a design has or lacks: an effect, or the freedom of a group of parameters."""

    name: str  # that of the effect, or the path of the part that declares the group
    is_effect: bool
    paths: tuple[str, ...]  # the parameters that are free only while it is on
    neutral: Mapping[str, float] | None  # the values at which they leave no trace; None if there are none
    prevalence: float  # the prior probability that it is on


def with_effects(case: Case, options: FitOptions) -> tuple[Case, FitOptions, tuple[str, ...]]:
    """The case with the effects that the options name, the options, and the names of those effects.

    A blocking cathode also gets the effects that only such a cathode has. An effect that cannot act under
    these conditions is left out, with every mention of it, so that one list serves a whole study.
    """
    parts, is_blocking = case.cell.parts, case.operation.blocking
    named = named_effects(parts, [name for name in options.effects if name != AUTO], "fit.effects")
    for_blocking = {name: part for name, part in known_effects(case, options).items() if part.blocking_only}
    if is_blocking:
        held = {name for name in for_blocking for path in options.fixed if path.startswith(inside([name]))}
        named |= {n: part for n, part in for_blocking.items() if n not in held and not unfit(case, {n: part})}
    offered = {name: part for name, part in (named | for_blocking).items() if name not in parts}
    if is_blocking and options.chooses_effects:
        offered |= {name: part for name, part in known_effects(case, options).items() if name not in parts}
    idle = _idle(case, offered) | (for_blocking.keys() - named.keys() - parts.keys())
    named = {name: part for name, part in named.items() if name not in idle}
    case = adding(case, {name: part for name, part in named.items() if name not in parts})
    return case, without(options, inside(idle)), tuple(named)


def candidate_effects(case: Case, options: FitOptions) -> dict[str, Part]:
    """By name, the effects that the case lacks and that could act in it."""
    lacking = {
        name: part
        for name, part in known_effects(case, options).items()
        if name not in case.cell.parts and not part.blocking_only
    }
    idle = _idle(case, lacking)
    return {name: part for name, part in lacking.items() if name not in idle}


def adding(case: Case, effects: Mapping[str, Part]) -> Case:
    return case.replace({f"cell.{name}": part for name, part in effects.items()}) if effects else case


def unfit(case: Case, effects: Mapping[str, Part]) -> dict[str, str]:
    """By name, why an effect does not fit into this cell beside the earlier ones."""
    try:
        adding(case, effects)
        return {}
    except ModelError:
        causes = {}
    for name, part in effects.items():
        try:
            case = adding(case, {name: part})
        except ModelError as error:
            causes[name] = str(error)
    return causes


def known_effects(case: Case, options: FitOptions) -> dict[str, Part]:
    """Only a user who asks for a choice gets results that depend on which plugins happen to be loaded."""
    return named_effects(case.cell.parts, fittable_effects(options.chooses_effects), "fit.effects")


def _idle(case: Case, effects: Mapping[str, Part]) -> set[str]:
    """Those that have free parameters, of which none acts under these conditions."""
    if not case.operation.blocking:
        return {name for name, part in effects.items() if part.blocking_only}
    misfits = unfit(case, effects)  # which is told where they are used
    richer = adding(case, {name: part for name, part in effects.items() if name not in misfits})
    known = paths.fields(richer.cell)
    own = [parameter_of(p, known, FitOptions()) for p in default_free(known) if p.startswith(inside(effects))]
    if not own or (changes := relative_changes(richer, own)) is None:
        return set()
    names = np.array([parameter.path.split(".")[1] for parameter in own])
    return set(names.tolist()) - set(names[np.abs(changes).max(axis=1) > SETTINGS.rounding].tolist())
