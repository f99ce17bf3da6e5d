"""What a column of a polarisation curve or a voltammogram holds, by its name and its unit."""

import functools
import re

from .headers import UNIT_PARSERS, Column, unit_at_end
from .qualifiers import is_derived, plain_words, words

_ROLES = {
    "hfr": r"hfr|hf[ _-]?(?:resistance|widerstand)|r_?(?:hf|ohm|mem|Ω)|hochfrequenzwiderstand"
    r"|(?:high[ _-]?freq\w*\.?|ohmic|membrane|series)[ _-](?:resistance|asr)",
    "voltage": r"voltage|potential|potentiel|spannung|tension|(?:cell|stack)[ _]?[euv]"
    r"|[euv]_?(?:cell|stack|avg|mean|we|f|dc)|^[euv]|volts?",
    "current": r"current(?:density)?|strom(?:dichte|stärke)?|courant|^(?:[ij](?:_?(?:cell|stack|dc|m))?|cd)",
    "time": r"time|zeit|temps|elapsed|^t(?=\s*[(\[/_])",
}
_NAMES = {role: words(rf"(?:cell|stack|zell)?(?:{names})") for role, names in _ROLES.items()}
# Any other word makes it another resistance, such as that of the load or of charge transfer.
_BARE_RESISTANCE = re.compile(
    r"\W*(?:(?:cell|stack|internal|area|specific)[ _-]?)*(?:resistance|(?:innen)?widerstand|asr)"
    r"(?:[\W_]+in)?[\W_]*",
    re.IGNORECASE,
)
# Quantities in the same units that are not what the cell gave. After a number or a slash, min is minutes.
_OTHER = words(
    r"(?<![\d/])(?<!\d[ _-])min(?:imum)?|max(?:imum)?|lowest|highest|ocv|eoc|loss\w*|overpot\w*|overvolt\w*"
    r"|eta|drop|anode|amplitude|ac|power|limit\w*|range|nernst|reversible|crossover|efficiency|free"
    r"|log|ln|lg|imag\w*|phase|ece|counter|aux\w*|analog|shunt|supply|sensor|thermocouple|offset"
)


@functools.lru_cache(maxsize=4096)
def curve_column(index: int, name: str) -> Column:
    """The role is empty if the name means nothing here. It is weak if the name alone leaves it in doubt."""
    text = plain_words(name).strip()
    named = [stated_curve_column(index, name, role) for role, names in _NAMES.items() if names.search(text)]
    if with_unit := [column for column in named if column.unit]:
        return with_unit[0]
    unit, before = unit_at_end(text, "hfr")
    if _BARE_RESISTANCE.fullmatch(before if unit else re.sub(r"[(\[].*", "", text)):
        return stated_curve_column(index, name, "hfr", weak=True)
    for role in ("voltage", "current"):
        unit, before = unit_at_end(text, role)
        if unit and (not before or before.rstrip()[-1:] in "([/_,"):
            return stated_curve_column(index, name, role, weak=True)
    return named[0] if named else Column(index, name)


def is_other_quantity(column: Column) -> bool:
    """Whether its name rules it out, as that of an iR-corrected voltage or of an uncertainty does."""
    return column.role != "time" and (
        is_derived(column.name) or bool(_OTHER.search(plain_words(column.name)))
    )


def stated_curve_column(index: int, name: str, role: str, *, weak: bool = False) -> Column:
    text = re.sub(r"\s+vs\.? [^])/(\[]*", "", plain_words(name))
    remark = re.search(r"[(\[]([^()[\],;]+)([,;][^()[\]]*)[)\]]", text)  # as in (V, averaged)
    if remark and UNIT_PARSERS[role](remark[1]) and "cm" not in remark[2]:
        text = text.replace(remark[2], "")
    unit, before = unit_at_end(text, role)
    brackets = [each for each in re.finditer(r"[(\[]([^()[\]]+)[)\]]", text) if UNIT_PARSERS[role](each[1])]
    if unit is None and brackets and not re.search(r"cm|^\s*/", text[brackets[0].end() :]):
        unit, before = UNIT_PARSERS[role](brackets[0][1]), text.replace(brackets[0][0], " ")
    if role == "current" and unit and unit.base == "A" and re.search("densit|dichte", text, re.IGNORECASE):
        unit = None
    rest = re.sub("(?i)density", "", _NAMES[role].sub(" ", before))
    tag = " ".join(re.findall(r"[^\W_]+(?:\.\d+)?", rest))
    unknown = unit is None and bool(re.search(r"[(\[/]", text))
    return Column(index, name, role, unit, unit_unknown=unknown, weak=weak, tag=tag)


def names_a_curve(names: list[str]) -> bool:
    return {"current", "voltage"} <= {curve_column(0, name).role for name in names}
