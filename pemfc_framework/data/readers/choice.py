"""Choose the reader for the content of a file, or say what to export instead."""

import contextlib
import functools
import re

import numpy as np

from pemfc_framework.errors import InputError

from ..spectrum import Spectrum
from .discovery import added_reader_for, warn_broken
from .instruments.biologic_binary import BioLogicBinary
from .instruments.biologic_text import BioLogicText
from .instruments.ch_instruments import CHInstruments
from .instruments.gamry import Gamry
from .instruments.ivium import Ivium
from .instruments.log import LoggingReader
from .instruments.palmsens import PalmSensSession, PalmSensTable
from .instruments.scribner import ScribnerFuelCell
from .instruments.versastudio import VersaStudio
from .instruments.zahner import Zahner
from .instruments.zplot import ZPlot
from .options import Options
from .points import DirectCurrent, with_notices
from .reader import Reader
from .rows import TruncatedError
from .tables.blocks import NoTableError
from .tables.delimited import TextTable
from .tables.matlab import Matlab
from .tables.table import TableReader
from .workbooks.workbook import Workbook

_INSTRUMENTS = (
    BioLogicBinary(),
    Zahner(),
    Gamry(),
    BioLogicText(),
    ZPlot(),
    ScribnerFuelCell(),
    VersaStudio(),
    PalmSensSession(),
    Ivium(),
    CHInstruments(),
)
_OTHER_BINARIES = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch them with git lfs pull",
    rb"\x89HDF": "an HDF5 file. Export the data as CSV",
    rb"\x00\x01\x00\x00\x00\xff\xff\xff\xff": "a binary file such as NOVA's .nox. Export it as text",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|\xfd7zXZ": "a compressed archive. Unpack it first",
    rb"%PDF": "a PDF document. Export the data as CSV",
}


class Content:
    """The bytes of a file with its built-in reader, which parses a table once for both kinds of reading."""

    def __init__(self, content: bytes, options: Options) -> None:
        self.content, self.options = content, options

    @functools.cached_property
    def reader(self) -> Reader:
        return _built_in_reader_for(self.content, self.options)

    def spectra(self) -> tuple[Reader, list[Spectrum]]:
        return _by_added_reader(self.content) or _by_built_in_reader(self.content, self.options, self.reader)

    def curves(self) -> list[DirectCurrent]:
        """Polarisation curves and voltammograms."""
        if isinstance(self.reader, TableReader):
            return self.reader.read_curves(self.content)
        if isinstance(self.reader, LoggingReader):
            return self.reader.read_curves(self.content, self.options)
        if not (table := TextTable(self.options)).recognises(self.content):
            raise NoTableError(
                f"only spectra are read from the {self.reader.name} format. Export a curve as text."
            )
        return table.read_curves(self.content)


def _by_added_reader(content: bytes) -> tuple[Reader, list[Spectrum]] | None:
    if added := added_reader_for(content):
        try:
            spectra = list(added.read(content))
            if not spectra or not all(isinstance(spectrum, Spectrum) for spectrum in spectra):
                raise TypeError("read must return one or more Spectrum objects")
            return added, spectra
        except InputError:
            raise
        except Exception as error:
            warn_broken(type(added).__qualname__, error)
    return None


def _by_built_in_reader(content: bytes, options: Options, reader: Reader) -> tuple[Reader, list[Spectrum]]:
    if isinstance(reader, TableReader) or not TextTable(options).recognises(content):
        return reader, list(reader.read(content))
    table = TextTable(options, needs_header=not options.columns)
    if options.columns and not any(map(str.isdecimal, options.columns.values())):
        with contextlib.suppress(InputError):  # the names may be meant for the other files of a study
            return table, _as_table(content, table, "since columns are named")
    try:
        return reader, list(reader.read(content))
    except TruncatedError:
        raise
    except InputError as refusal:
        if isinstance(refusal, NoTableError) and not re.search(rb"(?i)freq|hz", content):
            raise  # a long run of direct current need not be searched for a spectrum
        try:
            return table, _as_table(content, table, f"since it departs from the {reader.name} format")
        except NoTableError:
            raise refusal from None


def _as_table(content: bytes, table: TextTable, reason: str) -> list[Spectrum]:
    spectra = list(table.read(content))
    if any(np.unique(spectrum.frequency.magnitude).size < 3 for spectrum in spectra):
        raise NoTableError("it holds no sweep.")
    return [with_notices(each, f"Read as a plain table, without its settings, {reason}.") for each in spectra]


def _built_in_reader_for(content: bytes, options: Options) -> Reader:
    for signature, advice in _OTHER_BINARIES.items():
        if re.match(signature, content):
            raise InputError(f"this is {advice}.")
    for reader in (
        Workbook(options),
        Matlab(options),
        *_INSTRUMENTS,
        PalmSensTable(options),
        TextTable(options),
    ):
        if reader.recognises(content):
            return reader
    raise InputError(
        "this is an unknown binary format. Export frequency, real and imaginary part as text or CSV."
    )
