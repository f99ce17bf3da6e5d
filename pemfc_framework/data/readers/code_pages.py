"""Which Windows code page a text is in, when it is not Unicode.

Nothing in the file says. Each page is tried, and the one that gives the fewest unlikely characters wins.
General detectors need a paragraph or more, and a table of conditions may have only a word or two.
"""

import locale
import re
from collections.abc import Callable
from typing import NamedTuple

WESTERN = "cp1252"
_SYMBOLS = "°µ²³·±×§«»–—‘’“”„…€™©®ºª½\xa0"
_LATIN = "À-ÏÑ-ÖØ-Üß-ëí-ïñ-öø-üŒœŠšŽž"  # the others more often stand for the letters of another page
_ODD_WESTERN = re.compile(
    rf"[^\0-\x7f]{{3,}}|(?<![A-Za-z])[{_LATIN}][^\0-\x7f](?![A-Za-z])|[^\0-\x7f{_SYMBOLS}{_LATIN}]"
    rf"|[²³·±×§«»©®ºª½°µ][{_LATIN}](?![a-z])|(?<=[a-z]{{2}})[³±](?=[a-z])"
)
_CYRILLIC_WORD = re.compile(r"(?<![A-Za-z])[А-яЁёЄєІіЇї]+(?![A-Za-zА-я])")
_MOST_LINES = 200


class Guess(NamedTuple):
    encoding: str
    doubt: str  # a sentence for the user, or nothing if the text is plainly Western


def _odd_western(text: str) -> int:
    return sum(map(len, _ODD_WESTERN.findall(text)))


def _odd_cyrillic(text: str) -> int:
    def if_cased(word: re.Match[str]) -> str:  # a unit's prefix may stand before a capital
        return "" if word[0].isupper() or word[0][2:] == word[0][2:].lower() else word[0]

    glued = re.findall(r"\w[»«§©®±°‘“”„][^\0-\x7f]|µ[^\0-\x7f]", text)
    return 2 * len(glued) + len(re.findall(rf"[^\0-\x7f{_SYMBOLS}№]", _CYRILLIC_WORD.sub(if_cased, text)))


def _odd_outside(encoding: str, *common: tuple[int, int]) -> Callable[[str], int]:
    """Each East Asian standard keeps its symbols and its common characters in ranges of their own."""

    def count(text: str) -> int:
        codes = (each.encode(encoding, "replace") for each in text if not each.isascii())
        return sum(not any(low <= int.from_bytes(code) <= high for low, high in common) for code in codes)

    return count


# In the order that settles a tie, unless one of them is this computer's own.
_PAGES: dict[str, tuple[str, Callable[[str], int]]] = {
    WESTERN: ("Western", _odd_western),
    "cp1251": ("Cyrillic", _odd_cyrillic),
    "cp936": ("Chinese", _odd_outside("gb2312", (0xA1A1, 0xA3FE), (0xA6A1, 0xA6FE), (0xB0A1, 0xD7FE))),
    "cp932": ("Japanese", _odd_outside("cp932", (0x8140, 0x83D6), (0x8740, 0x9872))),
    "cp949": ("Korean", _odd_outside("euc_kr", (0xA1A1, 0xA7FE), (0xB0A1, 0xC8FE))),
}


def guess_code_page(content: bytes) -> Guess:
    lines = [line[:2000] for line in content.splitlines() if not line.isascii()][:_MOST_LINES]
    texts = {page: b"\n".join(lines).decode(page, "replace") for page in _PAGES}
    odd = {
        page: count(texts[page]) / len(re.findall(r"[^\0-\x7f]|$", texts[page]))
        for page, (_, count) in _PAGES.items()
    }
    if odd[WESTERN] == 0:
        return Guess(WESTERN, "")
    best = min(_PAGES, key=lambda page: (odd[page], page != locale.getencoding()))
    best = best if odd[best] < 0.3 else WESTERN
    example = max(re.findall(r"\w*[^\0-\x7f]+\w*", texts[best]), key=len, default="")
    return Guess(
        best,
        f"The text is not UTF-8, and is read as {_PAGES[best][0]} ({best}), as in '{example:.30}'. "
        "If that is garbled, save the file as UTF-8.",
    )
