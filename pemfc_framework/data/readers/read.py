"""Read a file with the reader that recognises its content."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

from pemfc_framework._limits import MAX_FILE_BYTES
from pemfc_framework._units.parse import parse_unit, registry
from pemfc_framework.errors import InputError, suggest
from pemfc_framework.typing import PathLike, QuantityLike

from ..polarisation_curve import PolarisationCurve
from ..spectrum import Spectrum
from ..voltammogram import Voltammogram
from .choice import Content
from .options import Options
from .points import DirectCurrent, Measured, is_reversed, with_notices
from .reader import Reader
from .rows import TruncatedError
from .tables.blocks import NoTableError
from .tables.curves import SWEPT_FREQUENCIES
from .tables.table import TableReader
from .tables.trace import CurveError

READ_OPTIONS = ("columns", "unit", "sign", "frequency_unit", "flip")
CURVE_OPTIONS = ("columns", "unit", "current_unit", "voltage_unit", "direction", "average", "scan_rate")
_SOFTWARE_DEFAULT_AREAS = (1.0, 0.001)  # cm²
_KINDS: dict[type, tuple[str, str]] = {
    PolarisationCurve: ("polarisation curve", "read_polarisation"),
    Voltammogram: ("voltammogram", "read_voltammogram"),
}


class Reading(NamedTuple):
    """A spectrum, and what ``pemfc read`` tells about it besides."""

    spectrum: Spectrum
    format: str
    stated_area: float | None  # in cm², even if it is a software default


def read_all(
    path: str | os.PathLike[str],
    *,
    columns: str | Mapping[str, str | int] | None = None,
    unit: str | None = None,
    sign: str | None = None,
    frequency_unit: str | None = None,
    flip: bool | None = None,
) -> list[Spectrum]:
    """Read every sweep of an instrument file, a text table or a workbook.

    The format is told from the content. What was decided or skipped is in each spectrum's ``notices``.

    Args:
        path: The file.
        columns: For a table, which column holds what, by name or by number from 1:
            ``"frequency=1,real=4,imag=5"``, or the same as a mapping. The other kinds are ``modulus``,
            ``phase`` (or ``phase_deg``, ``phase_rad``), ``current`` and ``cycle``.
        unit: The unit of the impedance in the file, such as ``"mohm*cm^2"``. It overrides the file's own.
        sign: For a table, ``"plain"`` if the imaginary or phase column is negative where capacitive,
            or ``"negated"`` if it is positive there. It overrides the label.
        frequency_unit: For a table, the unit of the frequency column, such as ``"kHz"`` or ``"rad/s"``.
        flip: For a spectrum whose real part is negative throughout, as with swapped leads: True reverses
            the sign of Z, and False keeps it. By default such a spectrum is refused.

    Returns:
        The spectra in file order, in Hz and in Ω or Ω cm², with the true imaginary part.

    Raises:
        InputError: The file cannot be read with certainty.
    """
    return [
        reading.spectrum for reading in readings_of(path, Options(columns, unit, sign, frequency_unit, flip))
    ]


def read(
    path: str | os.PathLike[str],
    *,
    sweep: int | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    unit: str | None = None,
    sign: str | None = None,
    frequency_unit: str | None = None,
    flip: bool | None = None,
) -> Spectrum:
    """Read one sweep. The other arguments are those of :func:`read_all`.

    Args:
        sweep: Which sweep, counted from 1. It is needed only if the file holds several.
    """
    spectra = read_all(path, columns=columns, unit=unit, sign=sign, frequency_unit=frequency_unit, flip=flip)
    return _one_of(spectra, sweep, path, "sweeps", "read_all")


def _one_of(found: list[Measured], sweep: int | None, path: PathLike, kind: str, instead: str) -> Measured:
    if sweep is None and len(found) > 1:
        raise InputError(f"{path} holds {len(found)} {kind}: choose one with sweep=, or use {instead}.")
    return found[0 if sweep is None else sweep_index(sweep, len(found), path)]


def sweep_index(sweep: object, count: int, path: object) -> int:
    text = str(sweep).strip()
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= count):
        raise InputError(f"{path} has no sweep {text:.20}: it holds {count}, counted from 1.")
    return int(text) - 1


def read_polarisation(
    path: PathLike,
    *,
    sweep: int | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    unit: str | None = None,
    current_unit: str | None = None,
    voltage_unit: str | None = None,
    direction: str | None = None,
    average: bool | None = None,
) -> PolarisationCurve:
    """Read a measured polarisation curve from a text table, a workbook or a test station's log.

    Args:
        path: The file.
        sweep: Which curve, counted from 1. It is needed only if the file holds several.
        columns: Which column holds what, by name or by number from 1: ``"current=1,voltage=2,hfr=4"``.
        unit: The unit of the HFR in the file, such as ``"mohm*cm^2"``.
        current_unit: That of the current or its density, such as ``"A"`` or ``"mA/cm^2"``.
        voltage_unit: ``"V"`` or ``"mV"``.
        direction: ``"up"`` or ``"down"`` keeps only the points of rising or of falling current.
        average: False keeps every row of a log. By default each hold gives the mean of its settled end.

    Raises:
        InputError: The file cannot be read with certainty.
    """
    options = Options(
        columns,
        unit,
        current_unit=current_unit,
        voltage_unit=voltage_unit,
        direction=direction,
        average=average,
    )
    return _one_of(_of_kind(PolarisationCurve, path, options), sweep, path, "curves", "read_measurements")


def read_voltammogram(
    path: PathLike,
    *,
    sweep: int | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    current_unit: str | None = None,
    voltage_unit: str | None = None,
    scan_rate: QuantityLike | None = None,
) -> Voltammogram:
    """Read a cyclic voltammogram, with all its cycles, from a table, a workbook, or a Gamry or BioLogic file.

    Args:
        path: The file.
        sweep: Which voltammogram, counted from 1. It is needed only if the file holds several.
        columns: Which column holds what, by name or by number from 1: ``"time=1,voltage=2,current=3"``.
        current_unit: That of the current or its density, such as ``"A"`` or ``"mA/cm^2"``.
        voltage_unit: ``"V"`` or ``"mV"``.
        scan_rate: Such as ``"50 mV/s"``. By default it comes from the time column, or else from the header.

    Raises:
        InputError: The file cannot be read with certainty.
    """
    options = Options(columns, current_unit=current_unit, voltage_unit=voltage_unit, scan_rate=scan_rate)
    return _one_of(_of_kind(Voltammogram, path, options), sweep, path, "voltammograms", "read_measurements")


def _of_kind(kind: type[Measured], path: PathLike, options: Options) -> list[Measured]:
    with _reading_file(path) as content:
        found = _curves(path, Content(content, options))
        if not any(isinstance(each, kind) for each in found):
            raise HoldsCurveError(_holds(found[0], _KINDS[kind][0]))
    return [each for each in found if isinstance(each, kind)]


def _holds(found: DirectCurrent, wanted: str) -> str:
    name, function = _KINDS[type(found)]
    return f"it holds a {name}, not a {wanted}. In Python, read it with pf.{function}."


def read_measurements(path: PathLike, **options: object) -> list[Spectrum | PolarisationCurve | Voltammogram]:
    """Read whatever a file holds, spectra first. ``isinstance`` then sorts a folder of mixed files.

    Args:
        path: The file.
        options: Those of :func:`read_all`, :func:`read_polarisation` and :func:`read_voltammogram`, apart
            from ``sweep``.
    """
    known = attrs.fields_dict(Options)
    if unknown := sorted(options.keys() - known.keys()):
        raise InputError(f"'{unknown[0]}' is not an option for reading. {suggest(unknown[0], known)}")
    readings, curves = measurements_of(path, Options(**options))
    return [*(reading.spectrum for reading in readings), *curves]


class HoldsCurveError(InputError):
    """The file holds a polarisation curve or a voltammogram, and something else was asked for."""


def measurements_of(path: PathLike, options: Options) -> tuple[list[Reading], list[DirectCurrent]]:
    """The spectra, and the polarisation curves and voltammograms."""
    with _reading_file(path) as raw:
        content = Content(raw, options)
        try:
            readings = _readings(path, content)
        except InputError as refusal:
            return [], _curves_instead(path, content, refusal)
        # A curve's HFR readings can pass for a spectrum, and another sheet or table can hold a curve.
        hertz = np.concatenate([each.spectrum.frequency.magnitude for each in readings])
        is_narrow = hertz.max() <= SWEPT_FREQUENCIES * hertz.min()
        spectra = [each for each in readings if np.ptp(each.spectrum.frequency.magnitude) > 0]
        has_more = any(each.startswith(("Skipped", "Stopped")) for each in readings[0].spectrum.notices)
        if is_narrow or has_more or not spectra:
            with contextlib.suppress(InputError):
                curves = _curves(path, content)
                is_hfr = is_narrow and not has_more
                if not (is_hfr and spectra) or 2 * sum(map(len, curves)) > hertz.size:
                    return [] if is_hfr else spectra, curves
        return readings, []


def readings_of(path: PathLike, options: Options) -> list[Reading]:
    with _reading_file(path) as raw:
        content = Content(raw, options)
        try:
            return _readings(path, content)
        except InputError as refusal:
            try:
                found = _curves_instead(path, content, refusal)
            except CurveError as error:
                if isinstance(error, NoTableError):
                    raise
                raise HoldsCurveError(
                    "it holds a polarisation curve or a voltammogram, not a spectrum. "
                    "In Python, read it with pf.read_measurements."
                ) from None
            raise HoldsCurveError(_holds(found[0], "spectrum")) from None


def _readings(path: PathLike, content: Content) -> list[Reading]:
    reader, spectra = content.spectra()
    if not isinstance(reader, TableReader):
        spectra = [_with_options(spectrum, content.options, reader) for spectrum in spectra]
    spectra = _labelled(Path(path).stem, _upright(spectra, content.options.flip))
    return [
        Reading(_without_default_area(each), reader.name, None if each.area is None else float(each.area.m))
        for each in spectra
    ]


def _curves(path: PathLike, content: Content) -> list[DirectCurrent]:
    return [_without_default_area(each) for each in _labelled(Path(path).stem, content.curves())]


def _curves_instead(path: PathLike, content: Content, refusal: InputError) -> list[DirectCurrent]:
    """For a file that gave no spectrum. If it gives no curve either, the more telling refusal is raised."""
    if isinstance(refusal, TruncatedError):
        raise refusal
    try:
        return _curves(path, content)
    except InputError as error:
        is_telling = isinstance(refusal, NoTableError) and isinstance(error, CurveError | TruncatedError)
        raise error if is_telling else refusal from None


@contextlib.contextmanager
def _reading_file(path: PathLike) -> Iterator[bytes]:
    """Gives the content, and puts the file's name before any refusal."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of one file, not a {type(path).__name__}.")
    try:
        with np.errstate(all="ignore"):  # rows with NaN or an overflow are named and skipped
            yield content_of(Path(path))
    except InputError as error:
        kind = type(error) if isinstance(error, HoldsCurveError | NoTableError | CurveError) else InputError
        raise kind(f"{path}: {error}") from None


def content_of(path: Path) -> bytes:
    try:
        if path.expanduser().is_dir():
            raise InputError("this is a folder. Name a file in it.")
        with path.expanduser().open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            content = b"" if too_large else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{(error.strerror or str(error)).lower()}. Check the path.") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MB. Split the file.")
    if not content.strip():
        raise InputError("the file is empty. Copy or export it again.")
    return content


def _upright(spectra: list[Spectrum], flip: bool | None) -> list[Spectrum]:
    """Only a reversed spectrum is flipped, so that one setting can serve a whole study."""
    reversed_ = [is_reversed(spectrum.impedance.magnitude) for spectrum in spectra]
    if flip is None and any(reversed_):
        which = f" sweep {reversed_.index(True) + 1}" if len(spectra) > 1 else " the spectrum"
        raise InputError(
            f"the real part is negative throughout{which}, as when the leads are swapped. "
            "Give --flip (flip = true in a study) to reverse the sign of Z, or --no-flip to keep it."
        )
    notice = f"The real part is negative throughout, {'so Z is reversed' if flip else 'and is kept so'}."
    return [
        with_notices(attrs.evolve(each, impedance=-each.impedance) if flip else each, notice)
        if wrong
        else each
        for each, wrong in zip(spectra, reversed_, strict=True)
    ]


def _with_options(spectrum: Spectrum, options: Options, reader: Reader) -> Spectrum:
    notices, impedance = [], spectrum.impedance
    if ignored := [name for name in READ_OPTIONS if name not in ("unit", "flip") and getattr(options, name)]:
        notices.append(f"Ignored {' and '.join(ignored)}: the {reader.name} format leaves no choice.")
    if options.unit and options.unit != (1.0, spectrum.unit):
        impedance = registry.Quantity(
            impedance.magnitude * options.unit.factor, parse_unit(options.unit.base)
        )
        notices.append(f"The impedance is taken in the unit given, although the format has {spectrum.unit}.")
    return with_notices(attrs.evolve(spectrum, impedance=impedance), *notices)


def _labelled(stem: str, found: list[Measured]) -> list[Measured]:
    """By the stem, then the sheet or column if there are several, then the sweep if that is not enough."""
    parts = [each.label for each in found]
    unnamed = attrs.fields(Spectrum).label.default
    distinct = len(set(parts))
    names = [stem if distinct == 1 or part in ("", unnamed) else f"{stem} {part}" for part in parts]
    if distinct < len(parts):
        names = [f"{name} sweep {index}" for index, name in enumerate(names, 1)]
    return [attrs.evolve(each, label=name) for each, name in zip(found, names, strict=True)]


def _without_default_area(measured: Measured) -> Measured:
    if measured.area is None or not np.isclose(measured.area.m, _SOFTWARE_DEFAULT_AREAS, 1e-6, 0).any():
        return measured
    notice = f"The file's area of {measured.area.m:g} cm² is a software default, and is not used."
    return with_notices(attrs.evolve(measured, area=None), notice)
