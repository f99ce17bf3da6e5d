"""What a user can say about a fit, in the same words in Python and in a study's [fit] table."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import pint

from pemfc_framework._units.parse import from_si, quantity, read_si
from pemfc_framework.cell.effects import effect_names
from pemfc_framework.errors import InputError, suggest
from pemfc_framework.parts.fields import OptionSpec, read_range

AUTO, ALL = "auto", "all"
BY_PATH = ("free", "fixed", "bounds", "start", "prior", "profile", "shared", "shared_by", "pooled")
LOSSES = ("linear", "soft_l1", "cauchy")
WEIGHTINGS = ("modulus", "uniform")
_KINDS_OF_PRIOR = ({"value", "factor"}, {"value", "deviation"})


def _paths(value: Any, name: str) -> tuple[str, ...]:
    items = value.split(",") if isinstance(value, str) else value
    if not isinstance(items, Sequence | set | frozenset) or not all(isinstance(item, str) for item in items):
        raise InputError(f'fit.{name} must be a list of dotted paths, such as ["gdl.diffusivity"].')
    ordered = sorted(items) if isinstance(items, set | frozenset) else items
    return tuple(dict.fromkeys(item.strip() for item in ordered if item.strip()))


def _by_path(table: Any, name: str, prefix: str = "") -> dict[str, Any]:
    """TOML turns unquoted dotted keys into nested tables; this turns them back."""
    if not isinstance(table, Mapping):
        raise InputError(f"fit.{name} must be a table with a dotted path for each key.")
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and not (name == "prior" and _is_a_prior(value)):
            flat |= _by_path(value, name, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _is_a_prior(table: Mapping[str, Any]) -> bool:
    """A path, too, may end in "value", but then it leads to a table."""
    return any(not isinstance(table.get(key, {}), Mapping) for key in ("value", "factor", "deviation"))


def _priors(table: Any, name: str) -> dict[str, Any]:
    priors = _by_path(table, name)
    for path, prior in priors.items():
        if not isinstance(prior, Mapping) or set(prior) not in _KINDS_OF_PRIOR:
            raise InputError(
                f"fit.prior: {path} needs a value and one of factor or deviation, "
                'such as {value = "3e-14 cm^2", factor = 3}.'
            )
    return priors


def _window(value: Any) -> tuple[float, float] | str | None:
    if value is None or (isinstance(value, str) and value.strip().lower() == AUTO):
        return value and AUTO
    is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    if not is_list or len(value) != 2:
        raise InputError('fit.window must be two frequencies, such as ["1 Hz", "10 kHz"], or "auto".')
    first, second = (None if end is None or str(end) == "inf" else _hertz(end) for end in value)
    ends = (first, second) if first is None or second is None else sorted((first, second))
    low, high = read_range(ends, "", "fit.window")
    return max(low, 0.0), min(high, 1e300)


def _exclude(value: Any) -> tuple[float, ...]:
    if isinstance(value, str):
        value = [word for word in value.replace(";", ",").split(",") if word.strip()]
    is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    return tuple(_hertz(each, "fit.exclude") for each in (value if is_list else [value]))


def _hertz(value: Any, name: str = "fit.window") -> float:
    return _in_unit(value, "Hz", name)


def _in_unit(value: Any, unit: str, name: str) -> float:
    """A plain number is in that unit already."""
    given = quantity(value, name=name)
    if getattr(given.magnitude, "ndim", 0):
        raise InputError(f"{name} takes single values, not {value!r:.60}.")
    unit = "" if given.dimensionless else unit
    return float(from_si(read_si(value, unit, name), unit))


def _current_window(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError('fit.current_window must be two current densities, such as [0.05, "1.2 A/cm^2"].')
    ends = [
        1e300 if str(end) in ("None", "inf") else _in_unit(end, "A/cm^2", "fit.current_window")
        for end in value
    ]
    return (0.0, ends[1]) if value[0] is None else (min(ends), max(ends))


def _curve_noise(value: Any) -> float:
    noise = _in_unit(value, "V", "fit.curve_noise")
    if not 0 < noise < 0.5:
        raise InputError(f'fit.curve_noise must be a small voltage, such as "3 mV", not {value}.')
    return noise


def _voltammetry(value: Any) -> bool | str:
    if isinstance(value, bool) or (isinstance(value, str) and value.strip().lower() in ("on", "off")):
        return value is True or str(value).strip().lower() == "on"
    capacitance = read_si(value, "mF/cm^2", 'fit.voltammetry, which is "on", "off" or a capacitance,')
    if getattr(capacitance, "ndim", 0) or not capacitance > 0:
        raise InputError(
            f'fit.voltammetry must be "on", "off" or a capacitance such as "47 mF/cm^2", not {value}.'
        )
    return f"{float(from_si(capacitance, 'mF/cm^2')):.12g} mF/cm^2"


def _segment(value: Any) -> tuple[float, float] | int | None:
    if value is None:
        return None
    is_pair = isinstance(value, list | tuple)
    text = " to ".join(map(str, value)) if is_pair else str(value).strip()
    if re.fullmatch(r"[1-9]\d{0,3}", text):
        return int(text)
    if found := re.fullmatch(r"(\d{1,4}) *(?:of|/) *([1-9]\d{0,3})", text):
        start, end = (int(found[1]) - 1) / int(found[2]), int(found[1]) / int(found[2])
    else:
        ends = text.split(" to ")
        start, end = (_in_unit(each, "", "fit.segment") for each in ends) if len(ends) == 2 else (0, 0)
    if not 0 <= start < end <= 1:
        raise InputError(
            f'fit.segment must be such as "3 of 10", counted from the cathode inlet, or a range of the '
            f"channel's length between 0 and 1, such as [0.2, 0.3]; not {value!r:.60}."
        )
    return start, end


def _loss_scale(value: Any) -> float:
    scale = float(read_si(value, "", "fit.loss_scale"))
    if not 0 < scale < 1:
        raise InputError(f'fit.loss_scale must be between 0 and 1, such as 0.01 or "1 %", not {value}.')
    return scale


def _free(value: Any, name: str) -> tuple[str, ...] | None:
    return None if value is None else _paths(value, name)


def _pooled(value: Any, name: str) -> tuple[str, ...] | None:
    return None if value is None else tuple(path for path in _paths(value, name) if path != "none")


def _profile(value: Any, name: str) -> bool | tuple[str, ...]:
    return value if isinstance(value, bool) else _paths(value, name)


def _checked(default: Any, check: Callable[[Any, str], Any]) -> Any:
    """A field whose check is told its name."""

    def convert(value: Any, field: Any) -> Any:
        return check(value, field.name)

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))


def _choice(default: Any, choices: Any) -> Any:
    spec = OptionSpec(type(default), choices, "")
    return _checked(default, lambda value, name: spec.convert(value, f"fit.{name}"))


@attrs.frozen(kw_only=True)
class FitOptions:
    """The keywords of `fit`, and the keys of a study's ``[fit]`` table. Parameters are named by dotted path.

    Attributes:
        free: The parameters to fit. By default, those declared with ``free=True``: nine in the standard cell.
            The word ``"default"`` in the list stands for those.
        fixed: Parameters to take out of ``free``. They keep their values from the case.
        bounds: ``(low, high)`` by path, with units. By default, and for an end that is None, those
            that the parameter declares.
        start: A starting value by path. Without one, the search takes its starts from the data.
        prior: By path, ``{"value": ..., "factor": 3}`` for a log-normal prior in which one standard deviation
            is that factor, or ``{"value": ..., "deviation": ...}`` with the standard deviation itself.
            Where the bounds are positive, that too is log-normal, with the width deviation/value.
        window: The lowest and highest frequency to use; plain numbers are Hz. By default all points are used.
            ``"auto"`` leaves out the ends of the sweep that fail the Kramers-Kronig test.
        exclude: The frequencies of single points to leave out, each within 0.5 %.
        weighting: ``"modulus"`` divides each residual by the measured modulus; ``"uniform"`` does not.
        loss: ``"linear"`` for least squares, or the robust ``"soft_l1"`` or ``"cauchy"``.
        loss_scale: The relative residual above which a robust loss counts a point less.
        starts: How many starts to search from. With 1, the fit is local, from ``start`` or the case's values.
        seed: Seeds the starts.
        profile: True, or a list of paths, for profile-likelihood intervals.
        shared: In a study, the parameters that have one value for all spectra. ``"all"`` stands for every
            free one.
        shared_by: In a study, by path, what groups the spectra that share one value: the path of a condition,
            such as ``"operation.cathode_humidity"``, or ``"group"`` for each spectrum's own ``group``.
        pooled: In a study, the parameters that may differ only a little among the spectra of one cell, which
            is a ``group``, or the whole study if it has none. ``"all"`` stands for every free one that is not
            shared, and is the default with ``effects="auto"``. Otherwise the default is ``"none"``.
        effects: The names of effects to add to the cell and fit, such as ``["anode", "hydration"]``. The word
            ``"auto"`` weighs every effect against the data, under the priors that the parts declare. It is
            recommended for measured spectra.
        segment: For a local spectrum, its place from the cathode inlet: ``"3 of 10"``; ``3``, if the cell
            states its ``segments``; or a range between 0 and 1, such as ``(0.2, 0.3)``.
        current_window: The lowest and highest current density to use of a study's polarisation curve; plain
            numbers are A/cm². By default, from 0.05 to 1 A/cm², or to 1.5 times the highest current
            of its spectra if that is more.
        curve_noise: The standard deviation of a curve's voltage for one cell, by default 3 mV; plain numbers
            are V.
        voltammetry: Whether a study's voltammograms are a prior on the capacitance, with ``effects="auto"``:
            ``"on"`` or ``"off"``. Or, in place of a file, their capacitance, such as ``"47 mF/cm^2"``.
    """

    free: tuple[str, ...] | None = _checked(None, _free)
    fixed: tuple[str, ...] = _checked((), _paths)
    bounds: Mapping[str, Any] = _checked(attrs.Factory(dict), _by_path)
    start: Mapping[str, Any] = _checked(attrs.Factory(dict), _by_path)
    prior: Mapping[str, Any] = _checked(attrs.Factory(dict), _priors)
    window: tuple[float, float] | str | None = attrs.field(default=None, converter=_window)
    exclude: tuple[float, ...] = attrs.field(default=(), converter=_exclude)
    weighting: str = _choice("modulus", WEIGHTINGS)
    loss: str = _choice("linear", LOSSES)
    loss_scale: float = attrs.field(default=0.01, converter=_loss_scale)
    starts: int = _choice(16, range(1, 1001))
    seed: int = _choice(0, range(2**32))
    profile: bool | tuple[str, ...] = _checked(False, _profile)
    shared: tuple[str, ...] = _checked((), _paths)
    shared_by: Mapping[str, str] = _checked(attrs.Factory(dict), _by_path)
    pooled: tuple[str, ...] | None = _checked(None, _pooled)
    effects: tuple[str, ...] = _checked((), lambda value, name: effect_names(value, f"fit.{name}"))
    segment: tuple[float, float] | int | None = attrs.field(default=None, converter=_segment)
    current_window: tuple[float, float] | None = attrs.field(default=None, converter=_current_window)
    curve_noise: float = attrs.field(default=0.003, converter=_curve_noise)
    voltammetry: bool | str = attrs.field(default=True, converter=_voltammetry)

    @property
    def chooses_effects(self) -> bool:
        """Whether ``effects`` holds ``"auto"``."""
        return AUTO in self.effects


def pools(options: FitOptions, path: str | None = None) -> bool:
    """Whether the options pool this path, or any."""
    pooled = (ALL,) * options.chooses_effects if options.pooled is None else options.pooled
    return bool(pooled) if path is None else ALL in pooled or path in pooled


def named_paths(options: FitOptions) -> set[str]:
    """Every path that the options ask to be fitted, by naming it."""
    profiled = () if isinstance(options.profile, bool) else options.profile
    lists = (options.free, options.pooled, options.bounds, options.start, options.prior, options.shared_by)
    return {*profiled, *options.shared, *(path for each in lists for path in each or ())}


def without(options: FitOptions, prefixes: tuple[str, ...]) -> FitOptions:
    """Less every mention of a path that starts so."""
    changes: dict[str, object] = {}
    for name in BY_PATH:
        value = getattr(options, name)
        if isinstance(value, tuple | Mapping) and any(path.startswith(prefixes) for path in value):
            kept = [path for path in value if not path.startswith(prefixes)]
            changes[name] = {path: value[path] for path in kept} if isinstance(value, Mapping) else kept
    return attrs.evolve(options, **changes) if changes else options  # type: ignore[arg-type]


def options_from(table: Mapping[str, Any]) -> FitOptions:
    """Options from keywords or a [fit] table, with the nearest name for an unknown one."""
    known = attrs.fields_dict(FitOptions)
    if not isinstance(table, Mapping):
        raise InputError("fit must be a table: write [fit], and the keys below it.")
    for key in table:
        if key not in known:
            raise InputError(f"fit.{key} is not a known option. {suggest(key, known)}")
    return FitOptions(**table)


def options_table(options: FitOptions) -> dict[str, Any]:
    """The options as plain JSON values, which `options_from` reads back."""
    return {name: plain_value(getattr(options, name)) for name in attrs.fields_dict(FitOptions)}


def plain_value(value: Any) -> Any:
    """As JSON holds it. A quantity is spelt in full, whatever format the user has set in pint."""
    if isinstance(value, Mapping):
        return {key: plain_value(item) for key, item in value.items()}
    if isinstance(value, pint.Quantity) and not getattr(value.magnitude, "ndim", 0):
        return f"{float(value.magnitude)!r} {value.units:D}".replace("delta_decade", "decade")
    if hasattr(value, "__len__") and not isinstance(value, str):
        return [plain_value(item) for item in value]
    return value.item() if hasattr(value, "item") else value
