"""Whether a column was measured, set or worked out, by the words in its name and in its heading."""

import re
from collections.abc import Sequence

from .block import Block
from .headers import Column


def words(pattern: str) -> re.Pattern[str]:
    """Any of these as a whole word of a name, which an underscore or a digit also ends."""
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_CORRECTION = r"(?:ir|hfr|dr)?[ _-]?(?:[ck]orr?(?:ect\w*|ig\w*|ekt\w*)?|comp(?:ensat\w*)?|kompens\w*)"
CORRECTED = words(rf"{_CORRECTION}|(?:ir|hfr|ohmic)[ _-]?fre[ei]|(?-i:i|I(?=R))r|[ij][ *·×]?(?-i:R|HFR)")
_DERIVED = words(
    r"fit(?:s|ted|ting)?|sim(?:ul\w*)?|model\w*|calc\w*|theo\w*|predict\w*|smooth\w*|filter\w*|kk|resid\w*"
    r"|weight\w*|err(?:or)?s?|fehler|st(?:an)?d\w*|sd|sem|ci|dev(?:iation)?|sigma|var(?:iance)?|unc(?:ert\w*)?"
    r"|tol(?:erance)?|noise|ripple|spread|delta|diff(?:erence)?"
)
_SYMBOLS = re.compile(r"[±Δσ]|\+/?-|^\s*(?:[us]\(\w+\)|d[UVEIj](?![a-z]))")
_UNCORRECTED = words(rf"(?:no|not|non|without|w/o|before|ohne|sans|un)[ _-]*{_CORRECTION}|incl\w*\.? ir")
_SET = words(
    r"set(?:point|ting)?s?|sp|soll\w*|target|control|ctrl|demand\w*|applied|command\w*|nominal|request\w*"
)
_MEASURED = words(r"meas\w*|actual|true|ist|gemessen|read(?:back|ing)?")
_JOINTS = re.compile(
    r"(?<=[a-z]{3})(?=[A-Z][a-z])|[<>]"
    r"|(?<=^[UVEIj])(?=(?i:set|soll|ist|meas|fit|sim|calc|corr|err|min|max)\b)"
)


def plain_words(text: str) -> str:
    """With run-together words apart, and without a remark that no correction was made."""
    return _UNCORRECTED.sub(" ", _JOINTS.sub(" ", text[:200]))


def is_derived(text: str) -> bool:
    """Whether it speaks of a correction, a fit or an uncertainty."""
    text = plain_words(text)
    return any(pattern.search(text) for pattern in (CORRECTED, _DERIVED, _SYMBOLS))


def as_measured(block: Block, columns: Sequence[Column], needed: int = 1) -> list[Column]:
    """Of the columns for one quantity, those nearest to a measurement, as long as ``needed`` are left.

    What is worked out goes first, then what is set, and then what does not say that it is measured.
    """
    texts = {each: plain_words(f"{each.name} {block.heading(each.index)}") for each in columns}
    kept = list(columns)
    for is_better in (
        lambda text: not is_derived(text),
        lambda text: not _SET.search(text),
        _MEASURED.search,
    ):
        better = [each for each in kept if is_better(texts[each])]
        kept = better if len(better) >= needed else kept
    return kept
