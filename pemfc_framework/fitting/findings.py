"""What to beware of in a fit. Programs read the code and the severity; people read the sentence."""

from collections.abc import Iterable
from typing import Literal

import attrs

Severity = Literal["note", "warning", "severe"]
GROWING_MODE = "growing_mode"

# Results that were stored before findings had codes hold only sentences, whose wording is now fixed.
_STORED_SENTENCES: tuple[tuple[str, str, Severity], ...] = (
    ("has a growing mode", GROWING_MODE, "severe"),
    ("spectrum of a blocking cathode", "wrong_gas", "severe"),
    ("The fit is poor", "poor_fit", "severe"),
    ("No value from this fit should be used", "bad_points", "severe"),
    ("fail the Kramers-Kronig test", "kramers_kronig", "warning"),
    ("are systematic", "systematic_residuals", "warning"),
    ("Do not quote these values", "flagged_values", "warning"),
    ("The data do not determine", "undetermined_values", "note"),
    ("competing minim", "competing_minima", "note"),
)


@attrs.frozen
class Finding:
    """One thing to beware of in a fit.

    Attributes:
        code: What kind of thing it is, such as ``"poor_fit"``. Codes are stable; the manual lists them.
        severity: ``"note"`` limits what can be quoted, ``"warning"`` asks for a check, and ``"severe"``
            means that no value of the fit should be used.
        text: The sentence, with what to do next. Its wording may change.
    """

    code: str
    severity: Severity
    text: str


def is_severe(findings: Iterable[Finding]) -> bool:
    """Whether any of them leaves a fit with nothing to quote."""
    return any(finding.severity == "severe" for finding in findings)


def for_sentences(warnings: Iterable[str], known: Iterable[Finding] = ()) -> tuple[Finding, ...]:
    """The finding of each sentence: a known one, or else that of a result stored without codes."""
    by_text = {each.text: each for each in known}

    def finding(text: str) -> Finding:
        matches = (
            Finding(code, severity, text) for words, code, severity in _STORED_SENTENCES if words in text
        )
        return next(matches, Finding("other", "warning", text))

    return tuple(by_text.get(text) or finding(text) for text in warnings)
