"""Decode text in the encodings that labs use, and cut it into lines."""

import codecs
import re

from pemfc_framework._limits import MAX_FILE_ROWS
from pemfc_framework.errors import InputError

from .code_pages import Guess, guess_code_page

_MARKS = [  # the UTF-32 mark begins with the UTF-16 one, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY_BYTES = "The text is UTF-8 but for a few bytes, which are shown as \ufffd. Mend them if they matter."


def decode(content: bytes) -> str:
    """The text, without byte-order marks or a DOS end mark. Some writers put a mark at the end too."""
    encoding = _encoding(content).encoding
    content = content if encoding.startswith(("utf-16", "utf-32")) else content.removeprefix(codecs.BOM_UTF8)
    return content.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")


def encoding_doubt(content: bytes) -> str:
    """A sentence that says how the text was decoded, if that was a guess."""
    return _encoding(content).doubt


def _encoding(content: bytes) -> Guess:
    if wide := _wide_encoding(content):
        return Guess(wide, "")
    text = content.removeprefix(codecs.BOM_UTF8).decode("utf-8", errors="replace")
    damaged = text.count("\ufffd") - content.count("\ufffd".encode())
    if not damaged or len(re.findall(r"[^\x00-\x7f]", text)) > 3 * damaged:  # UTF-8, but for a stray byte
        return Guess("utf-8", _STRAY_BYTES if damaged else "")
    return guess_code_page(content)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for high, low, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None


def opening(content: bytes) -> str:
    """The start of the text in lower case, by which formats are recognised."""
    return decode(content[:8192]).lstrip().lower()


def lines_of(content: bytes) -> list[str]:
    """The lines. The last is empty if the file ends with a line break."""
    # str.splitlines would also break at form feeds, and count CR CR LF twice.
    text = decode(content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_FILE_ROWS:
        raise InputError(f"it has more than {MAX_FILE_ROWS} rows, which is the limit. Split the file.")
    return text.split("\n")


def find_line(lines: list[str], pattern: str, start: int = 0) -> int | None:
    """The index of the first line from ``start`` that begins with ``pattern``, in any letter case."""
    wanted = re.compile(pattern, re.IGNORECASE)
    return next((index for index in range(start, len(lines)) if wanted.match(lines[index].strip())), None)


def setting(lines: list[str], key: str) -> str:
    """What follows the pattern ``key`` on the first line that begins with it, or nothing."""
    index = find_line(lines, key)
    return (
        "" if index is None else re.sub(key, "", lines[index].strip(), count=1, flags=re.IGNORECASE).strip()
    )
