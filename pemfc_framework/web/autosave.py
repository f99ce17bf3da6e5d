"""The file that holds the study after each change."""

import hashlib
from pathlib import Path

from pemfc_framework._files import write_text

from .folder import numbered

STEM = "pemfc-autosave"
_SEAL = "# Autosave {}. If you edit this file, the page keeps it and continues in another.\n"


class Autosave:
    """It replaces only a file that the page wrote, that nobody has edited, and that this study continues."""

    def __init__(self, folder: Path, opened: Path | None = None) -> None:
        self._folder, self.file, self._text = folder, None, ""
        if opened and opened.name.startswith(STEM) and _is_sealed(text := _text_of(opened)):
            self.file, self._text = opened, text

    def write(self, study: str) -> str:
        """Gives a sentence if another autosave was in the way."""
        notice = ""
        if self.file is None or _text_of(self.file) != self._text:
            files = (self._folder / f"{stem}.toml" for stem in numbered(STEM))
            self.file = next(file for file in files if not file.exists())
            if self.file.stem != STEM:
                notice = (
                    f"An earlier autosave holds other work, and was kept. Changes go to {self.file.name}."
                )
        text = study + _seal(study)
        write_text(self.file, text)
        self._text = text
        return notice


def _seal(study: str) -> str:
    return _SEAL.format(hashlib.sha256(study.encode(errors="backslashreplace")).hexdigest()[:12])


def _is_sealed(text: str) -> bool:
    study = text[: -len(_seal(""))]
    return text == study + _seal(study)


def _text_of(file: Path) -> str:
    return file.read_text("utf-8", "replace") if file.is_file() else ""
