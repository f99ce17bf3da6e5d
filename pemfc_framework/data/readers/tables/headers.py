"""What a column holds, by its name. Names match whole, since many contain each other."""

import functools
import re
import unicodedata
from collections.abc import Callable

import attrs

from ..units import (
    RADIAN_PER_SECOND,
    Unit,
    current_unit_of,
    frequency_unit_of,
    impedance_unit_of,
    phase_unit_of,
    time_unit_of,
    voltage_unit_of,
)

_Z = "(?:z|impedance|impedanz)"
_REAL = "(?:re|real|realpart|realteil|r[ée]el(?:le)?|partier[ée]elle)"
_IMAG = "(?:im|img|imag|imagin(?:ary|aire|aria)(?:part)?|imagin(?:ä|ae|a)rteil|partieimaginaire)"
_MODULUS = "(?:mod|modulus|module|mag|magnitude|abs|betrag)"
_PHASE = "(?:phase|phaseangle|phaseshift|phasenwinkel|phz|phi|angle|arg|theta|φ|θ)"
_ANGULAR = "angularfreq(?:uency)?|omega|ω|w"
# The role, its names, and whether they count only where no clearer name has that role.
_NAMES = [
    (role, re.compile(pattern), weak)
    for role, pattern, weak in [
        (
            "frequency",
            r"(?:z|ac|applied|test)?(?:f|freqs?|frq|frequenc(?:y|ies)|frequenz|fr[ée]quence|frecuencia|frequenza)f?",
            False,
        ),
        ("frequency", _ANGULAR, True),
        ("real", rf"(?:{_Z}\d*)?{_REAL}(?:of)?{_Z}?(?:z?')?|{_Z}(?:'a?|r|prime)", False),
        ("imag", rf"(?:{_Z}\d*)?{_IMAG}(?:of)?{_Z}?(?:z?'')?|{_Z}(?:''b?|i|j|doubleprime|bis|second)", False),
        ("modulus", rf"{_Z}?{_MODULUS}{_Z}?(?:\|z\|)?|{_Z}?\|{_Z}\|", False),
        ("phase", rf"{_Z}?{_PHASE}(?:of)?{_Z}?", False),
        ("frequency", "hz", True),
        ("real", "r|rs|z1|resistance", True),
        ("imag", "i|x|z2|reactance", True),
        ("modulus", _Z, True),
        ("current", "i|idc|dccurrent|current|currentdc", False),
        ("cycle", "(?:cycle|sweep|scan|spectrum|run|loop)(?:number|no|nr|index|id)?", False),
    ]
]
UNIT_PARSERS: dict[str, Callable[[str], Unit | None]] = {
    "frequency": frequency_unit_of,
    "real": impedance_unit_of,
    "imag": impedance_unit_of,
    "modulus": impedance_unit_of,
    "phase": phase_unit_of,
    "current": current_unit_of,
    "voltage": voltage_unit_of,
    "hfr": impedance_unit_of,
    "time": time_unit_of,
    "cycle": lambda _: None,
}
_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("′’‘`´", "'"), **dict.fromkeys('″”“"', "''"), "−": "-", "–": "-"}
)
_NEGATION = re.compile(r"[\s']*(?:-(?:1\s*\*)?|minus|neg(?:ative|ated)?)[\s._]*", re.IGNORECASE)
_NEGATION_AFTER = re.compile(r"[\s_(]+(?:minus|neg(?:ative|ated)?)(?![a-z])", re.IGNORECASE)
_WORD = re.compile(r"[^\s_()\[\]{}<>/.,:*#$\\-]+")


_MAY_BE_TAGGED = re.compile(
    r"z|freq|ohm|ω|imped|phase|(?<![a-z])(?:f|re|im|real|imag)(?![a-z])", re.IGNORECASE
)
_IS_OF_IMPEDANCE = re.compile(r"z|imped|freq|cell|stack|seg|sample|run|[be]ol|anode|cathode", re.IGNORECASE)
# A scale or a piece of a unit changes what the numbers mean, so it is never passed over as a tag.
_NOT_A_TAG = re.compile(
    r"(?<![a-z])(?:log|ln|lg|norm|area|per\b)|[×*^]|ohm|ω|hz|rad"
    r"|^(?:x ?)?(?:10+|1e.*|[mkuµμ]|milli|kilo|micro)$"
    r"|(?<!a)(?<!a[/ _])(?<![a-z])(?:sq)?[cm]?m[2²]|^(?:sq ?)?cm",
    re.IGNORECASE,
)
# What stands before a unit and belongs to it, as in "M Ohm" or "10^-3 A".
_SCALE = re.compile(
    r"(?:(?<![^\W_])(?<!\d )(?:[mMkµμ]|(?i:milli|kilo|micro)|1[eE][-+]?\d+)|[x×] ?10\S*|10[-^⁻]\S+)[\s_*·-]*$"
)


@attrs.frozen
class Column:
    index: int
    name: str = ""
    role: str = ""
    unit: Unit | None = None
    negated: bool = False
    unit_unknown: bool = False  # something stands where the unit belongs
    weak: bool = False
    tag: str = ""  # the rest of the name, such as a sample or a cell

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({self.name:.40})" if self.name else "")


@functools.lru_cache(maxsize=4096)
def interpret(index: int, name: str) -> Column:
    """The column with its role, unit and sign. The role is empty if the name means nothing here."""
    column = _untagged(index, name)
    if (column.role and not column.unit_unknown) or not _MAY_BE_TAGGED.search(name[:100]):
        return column
    text = re.sub(r"\(Z([a-z][\w-]*)\)", r"(Z) \1 ", name[:100])  # BioLogic's Re(Zstack)
    words = list(_WORD.finditer(text))
    for count in range(1, len(words) if len(words) < 12 else 0):
        for first, last in zip(words, words[count - 1 :], strict=False):
            before, tag, after = text[: first.start()], text[first.start() : last.end()], text[last.end() :]
            is_whole_bracket = before.endswith(("(", "[")) and after.startswith((")", "]"))
            in_unit = before.rstrip().endswith(("/", "*")) or (_is_open(before) and not is_whole_bracket)
            if in_unit or _NOT_A_TAG.search(tag) or _is_open(tag) or _NEGATION.fullmatch(tag):
                continue
            rest = _untagged(index, f"{before} {after.removeprefix('-')}".lstrip(" _:.,"))
            # Without a unit, only a Z or a place shows that "real" is said of an impedance.
            is_sure = rest.unit or (not column.role and _IS_OF_IMPEDANCE.search(name))
            if rest.role not in ("", "current", "cycle") and is_sure and not (rest.weak or rest.unit_unknown):
                return attrs.evolve(rest, name=name, tag=tag.replace("_", " "))
    return column


def _is_open(text: str) -> bool:
    return len(re.findall(r"[(\[]", text)) != len(re.findall(r"[)\]]", text))


def _untagged(index: int, name: str) -> Column:
    text = re.sub(
        r"(?<=[a-jl-z'])(?=k?Hz)|(?<=[a-z'])(?<![kmu])(?=Ohm)", " ", name[:100].translate(_TYPOGRAPHY)
    )
    negation = _NEGATION.match(text) or _NEGATION_AFTER.search(text)
    if negation:
        text = f"{text[: negation.start()]} {text[negation.end() :]}"
    words = list(_WORD.finditer(text))[:6]
    fallback = Column(index, name)
    for count in range(len(words), 0, -1):
        stem = unicodedata.normalize("NFKC", "".join(word[0] for word in words[:count])).lower()
        rest = text[words[count - 1].end() :]
        if words[count - 1][0] == "1" and rest.startswith("/") and _is_open(text[: -len(rest)]):
            continue  # the start of a unit such as 1/ohm
        # Spectra side by side are often numbered: "Zreal 2 (ohm)", or "Zreal (ohm).1" from pandas.
        unit_text = re.sub(r"^[\s_)]*in[\s_]|(?<=[)\]mz])\.\d+$", "", rest)
        for role, names, weak in _NAMES:
            if not (
                names.fullmatch(stem) or (not weak and names.fullmatch(re.sub(r"(?<=\D\D)\d+$", "", stem)))
            ):
                continue
            unit, bare = UNIT_PARSERS[role](unit_text), not _WORD.search(unit_text)
            if bare and re.fullmatch(_ANGULAR, stem):
                unit = RADIAN_PER_SECOND
            negated = bool(negation) or any(text[: word.start()].endswith("(-") for word in words[:count])
            column = Column(index, name, role, unit, negated, weak=weak)
            if role == "current" and unit and unit.base != "A":
                continue
            if unit or (bare and role != "current"):
                return column
            if not fallback.role and not weak and role not in ("current", "cycle") and _is_set_off(rest):
                fallback = attrs.evolve(column, unit_unknown=True)
    return fallback


def _is_set_off(rest: str) -> bool:
    """Whether the rest of a name stands as a unit would, and is not just more of the name."""
    return bool(
        re.fullmatch(r"\)?\s*(?:/.+|\s\(.+\)|\[.+\])|\([^()]{2,}\)|_.*(?:ohm|hz).*", rest, re.IGNORECASE)
    )


def unit_at_end(name: str, role: str) -> tuple[Unit | None, str]:
    """The longest ending of the name that is a unit of this role, and what stands before it."""
    text = re.sub(r"(?<=[)\]])\.\d+$", "", name[:100])
    for word in _WORD.finditer(text):
        if unit := UNIT_PARSERS[role](text[word.start() :]):
            return (None, text) if _SCALE.search(text[: word.start()]) else (unit, text[: word.start()])
    return None, text


def restate(index: int, name: str, role: str) -> Column:
    """A column whose role the user gave. Its name still tells the unit and the sign."""
    column = interpret(index, name)
    if column.role == role:
        return attrs.evolve(column, tag="")
    unit = unit_at_end(name, role)[0] if len(_WORD.findall(name[:100])) > 1 else None
    unknown = unit is None and bool(re.search(r"ohm|Ω|Ω|hz|cm|\[.+\]", name[:100], re.IGNORECASE))
    return Column(index, name, role, unit, bool(_NEGATION.match(name.translate(_TYPOGRAPHY))), unknown)
