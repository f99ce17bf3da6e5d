"""A fit as the strict JSON that results.json holds, and back."""

import contextlib

import attrs
import numpy as np

from pemfc_framework._units.parse import parse_unit, registry
from pemfc_framework.cell.case.case import from_stored, to_tables
from pemfc_framework.data.measured_values import MeasuredValue
from pemfc_framework.data.polarisation_curve import CURRENT_DENSITY, PolarisationCurve
from pemfc_framework.data.spectrum import AREA_SPECIFIC, Spectrum
from pemfc_framework.errors import InputError
from pemfc_framework.typing import Quantity, Table

from .findings import Finding, for_sentences
from .options import options_from, options_table
from .result import CurveFit, Design, Estimate, FailedFit, FitResult, Forecast, Minimum

_NUMBERS = (
    "rms",
    "kramers_kronig_rms",
    "aicc",
    "bic",
    "starts",
    "agreeing_starts",
    "joint_spectra",
    "refine",
)
_SENTENCES = ("warnings", "notices", "trade_offs")
_ESTIMATES = ("parameters", "quantities")


def to_record(fit: FitResult | FailedFit) -> Table:
    record: Table = {"label": fit.label, "status": fit.status}
    record["measured"] = {
        name: attrs.asdict(each, value_serializer=_listed) for name, each in fit.measured.items()
    }
    if isinstance(fit, FailedFit):
        empty: Table = {"rms": None, "warnings": [], "findings": [], "effects": [], "parameters": {}}
        return record | {"message": fit.message} | empty | ({"case": to_tables(fit.case)} if fit.case else {})
    record |= {name: getattr(fit, name) for name in _NUMBERS}
    record |= {name: list(getattr(fit, name)) for name in _SENTENCES}
    for name in _ESTIMATES:
        estimates = getattr(fit, name).items()
        record[name] = {path: attrs.asdict(e, value_serializer=_listed) for path, e in estimates}
    spectrum, hertz = fit.spectrum, fit.spectrum.frequency.magnitude
    return record | {
        "findings": [attrs.asdict(finding) for finding in fit.findings],
        "correlation": fit.correlation.tolist(),
        "minima": [attrs.asdict(minimum) for minimum in fit.minima],
        "effects": list(fit.effects),
        "systematic": fit.systematic,
        "likely_effects": list(fit.likely_effects),
        "designs": [attrs.asdict(design, value_serializer=_listed) for design in fit.designs],
        "forecasts": [attrs.asdict(forecast) for forecast in fit.forecasts],
        "curves": [_curve_record(curve) for curve in fit.curves],
        "left_out_Hz": hertz[~fit.used].tolist(),
        "assumed": dict(fit.assumed),
        "case": to_tables(fit.case),
        "options": options_table(fit.options),
        "data": {
            "frequency_Hz": hertz.tolist(),
            **_columns("", spectrum),
            **_columns("fit_", fit.fitted),
            "used": fit.used.tolist(),
            "current_A": None if spectrum.current is None else spectrum.current.magnitude,
            "area_cm2": None if spectrum.area is None else spectrum.area.magnitude,
            "notices": list(spectrum.notices),
        }
        | ({} if fit.without_effects is None else _columns("without_effects_", fit.without_effects)),
    }


def _curve_record(fit: CurveFit) -> Table:
    return {
        "label": fit.label,
        "rms_V": None if np.isnan(fit.rms) else fit.rms,
        "noise_V": fit.noise,
        "current_density_A_cm2": fit.curve.current.magnitude.tolist(),
        "voltage_V": fit.curve.voltage.magnitude.tolist(),
        "fit_voltage_V": [None if np.isnan(each) else each for each in fit.fitted.tolist()],
        "used": fit.used.tolist(),
        "notices": list(fit.curve.notices),
    }


def _curve_from(record: Table) -> CurveFit:
    current = registry.Quantity(np.array(record["current_density_A_cm2"]), parse_unit(CURRENT_DENSITY))
    voltage = registry.Quantity(np.array(record["voltage_V"]), parse_unit("V"))
    curve = PolarisationCurve(current, voltage, label=record["label"], notices=record["notices"])
    fitted = np.array(record["fit_voltage_V"], float)
    return CurveFit(curve, np.array(record["used"], bool), fitted, record["noise_V"])


def _columns(prefix: str, spectrum: Spectrum) -> dict[str, list[float]]:
    values = spectrum.impedance.magnitude
    return {f"{prefix}real_ohm_cm2": values.real.tolist(), f"{prefix}imag_ohm_cm2": values.imag.tolist()}


def _listed(_: object, __: object, value: object) -> object:
    return list(value) if isinstance(value, tuple) else value


def from_record(record: Table, origin: str) -> FitResult | FailedFit:
    """``origin`` names the file in an error, such as that for a plugin that is not loaded."""
    label = record["label"]
    measured = {
        name: MeasuredValue(**each | {"interval": tuple(each["interval"])})
        for name, each in record.get("measured", {}).items()
    }
    if record["status"] == FailedFit.status:
        case = None
        with contextlib.suppress(KeyError, InputError):  # a failure is still told without its plugin
            case = from_stored(record["case"], origin)
        return FailedFit(label, record["message"], measured=measured, case=case)
    data = record["data"]

    def impedance(prefix: str) -> Quantity:
        values = np.array(data[f"{prefix}real_ohm_cm2"]) + 1j * np.array(data[f"{prefix}imag_ohm_cm2"])
        return registry.Quantity(values, parse_unit(AREA_SPECIFIC))

    current = None if data["current_A"] is None else f"{data['current_A']!r} A"
    area = None if data["area_cm2"] is None else f"{data['area_cm2']!r} cm^2"
    fields: Table = {name: record[name] for name in _NUMBERS}
    fields |= {name: tuple(record[name]) for name in _SENTENCES}
    fields |= {"measured": measured} if measured else {}  # earlier releases stored none
    for name in _ESTIMATES:
        fields[name] = {
            path: Estimate(**e | {key: tuple(e[key]) for key in e if key.endswith("interval") and e[key]})
            for path, e in record[name].items()
        }
    findings = for_sentences(record["warnings"], (Finding(**each) for each in record.get("findings", ())))
    return FitResult(
        spectrum=Spectrum(
            data["frequency_Hz"],
            impedance(""),
            label=label,
            current=current,
            area=area,
            notices=data["notices"],
        ),
        used=np.array(data["used"], bool),
        fitted=Spectrum(data["frequency_Hz"], impedance("fit_"), label=f"{label} (fit)"),
        case=from_stored(record["case"], f"{origin}: {label}"),
        options=options_from(record["options"]),
        correlation=np.array(record["correlation"]),
        minima=tuple(Minimum(**minimum) for minimum in record["minima"]),
        assumed=record["assumed"],
        systematic=record.get("systematic", any(each.code == "systematic_residuals" for each in findings)),
        findings=findings,
        likely_effects=tuple(record.get("likely_effects", ())),
        designs=tuple(Design(**design) for design in record.get("designs", ())),
        without_effects=Spectrum(data["frequency_Hz"], impedance("without_effects_"), label=f"{label} (fit)")
        if "without_effects_real_ohm_cm2" in data
        else None,
        forecasts=tuple(Forecast(**forecast) for forecast in record.get("forecasts", ())),
        curves=tuple(map(_curve_from, record.get("curves", ()))),
        **fields,
    )
