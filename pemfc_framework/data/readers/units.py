"""Units as column headers spell them, which is far more loosely than a case file may."""

import functools
import math
import re
import unicodedata
from typing import NamedTuple

from ..polarisation_curve import CURRENT_DENSITY
from ..spectrum import AREA_SPECIFIC


class Unit(NamedTuple):
    factor: float
    base: str


OHM = Unit(1.0, "ohm")
VOLT = Unit(1.0, "V")
SECOND = Unit(1.0, "s")
HERTZ = Unit(1.0, "Hz")
RADIAN_PER_SECOND = Unit(1 / (2 * math.pi), "Hz")
DEGREE = Unit(math.pi / 180, "rad")
RADIAN = Unit(1.0, "rad")

_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6}
_PREFIXES |= {"n": 1e-9, "p": 1e-12, "f": 1e-15}
AREAS = {"cm": 1.0, "mm": 1e-2, "m": 1e4}
# After Ω come what is left of it in the Western, Greek, DOS and Mac code pages, and in the Symbol font.
_IMPEDANCE = re.compile(
    r"(k|kilo|m|milli|u|μ|micro|)(?:ohms?|ω|omega|[?oùêw]|î©|1⁄2)(?:x?(cm|mm|m)2|(sqcm))?"
)


def _squash(text: str) -> str:
    text = re.sub("¦¸|ƒ¶|¥Ø", "Ω", text[:100])  # from the Chinese, Japanese and Korean code pages
    text = unicodedata.normalize("NFKC", text.replace("Â", "").replace("º", "°"))
    return re.sub(r"[\s_*·⋅∙•×.,:^$\\(){}<>\[\]−-]", "", text).strip("/")


def impedance_unit_of(text: str, *, stated: bool = False) -> Unit | None:
    """In a header, a capital M is refused: it is more often milli in capitals than mega."""
    text = _squash(text)
    match = _IMPEDANCE.fullmatch(text.lower())
    if match is None:
        return None
    factor = _PREFIXES[match[1]]
    if match[1] == "m" and text[0] == "M":
        if not stated or "OHM" in text:
            return None
        factor = 1e6
    area = "cm" if match[3] else match[2]
    return Unit(factor * AREAS[area], AREA_SPECIFIC) if area else Unit(factor, "ohm")


def frequency_unit_of(text: str) -> Unit | None:
    text = _squash(text)
    if re.fullmatch(r"rad(?:ians?)?(?:/|per)?s(?:ec)?1?", text.lower()):
        return RADIAN_PER_SECOND
    factor = {"mHz": 1e-3, "MHz": 1e6}.get(text) or {"hz": 1.0, "hertz": 1.0, "khz": 1e3}.get(text.lower())
    return Unit(factor, "Hz") if factor else None


def phase_unit_of(text: str) -> Unit | None:
    text = _squash(text).lower().rstrip("'")
    if re.fullmatch(r"rad(?:ians?)?", text):
        return RADIAN
    return DEGREE if re.fullmatch(r"°|deg(?:rees?)?°?|degrés?|grad", text) else None


def current_unit_of(text: str) -> Unit | None:
    """Of a current or a current density."""
    text = text.lower() if text.isupper() else text.replace("Cm", "cm")  # no cell gives megaamperes
    match = re.fullmatch(r"([kmuμnpf]?)(?:[Aa]|[Aa]mps?)(?:(?:/|per)?(cm|mm|m)2|/?(sqcm))?", _squash(text))
    if match is None:
        return None
    area = "cm" if match[3] else match[2]
    return (
        Unit(_PREFIXES[match[1]] / AREAS[area], CURRENT_DENSITY) if area else Unit(_PREFIXES[match[1]], "A")
    )


def voltage_unit_of(text: str) -> Unit | None:
    match = re.fullmatch(r"(m?)(?:v|volts?)(?:/cell)?", _squash(text).lower())
    return Unit(_PREFIXES[match[1]], "V") if match else None


def time_unit_of(text: str) -> Unit | None:
    seconds = {"s(?:ec(?:ond)?s?)?": 1.0, "ms(?:ec)?": 1e-3, "min(?:ute)?s?": 60.0, "h(?:ou)?r?s?": 3600.0}
    text = _squash(text).lower()
    return next((Unit(factor, "s") for names, factor in seconds.items() if re.fullmatch(names, text)), None)


@functools.lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Of any quantity that is read, even if its prefix is ambiguous."""
    parsers = (frequency_unit_of, phase_unit_of, current_unit_of, voltage_unit_of)
    is_impedance = impedance_unit_of(text.lower()) and re.search("ohm|ω|\\?|cm", text.lower())
    return bool(is_impedance or any(parse(text) for parse in parsers))
