"""Read and check a whole study before any fit starts."""

import collections
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import attrs

from pemfc_framework._files import file_hash, telling_names
from pemfc_framework.cell import paths
from pemfc_framework.cell.case.case import Case
from pemfc_framework.data.measured_values import measured_in
from pemfc_framework.data.readers.read import read_measurements, sweep_index
from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.errors import InputError, PemfcWarning, suggest
from pemfc_framework.fitting.options import FitOptions
from pemfc_framework.fitting.problem.task import Task, checked_model, prepare, with_local_resistance
from pemfc_framework.fitting.result import FailedFit
from pemfc_framework.typing import Table

from .batches import in_batches
from .companions import Listed, with_companions
from .conditions import with_columns, with_one_transport
from .inputs.entry import OWN_KEYS, Entry, Measurement, changed_options, checked_read, split
from .storage.provenance import Origin, data_hash
from .study import Study, with_fields


class Item(NamedTuple):
    """One spectrum: ready to fit, or failed already."""

    task: Task | FailedFit
    origin: Origin

    @property
    def label(self) -> str:
        return self.task.label if isinstance(self.task, FailedFit) else self.task.spectrum.label


class Setting(NamedTuple):
    case: Case
    options: FitOptions
    read: Table


class Data(NamedTuple):
    label: str
    spectrum: Measurement | InputError
    origin: Origin


class _Checked(NamedTuple):
    label: str  # before it is made unique
    task: Task | Listed | FailedFit
    origin: Origin
    was_read: bool
    folder: Path | None  # of the file, if the label is the file's name


ReadOptions = tuple[tuple[str, object], ...]
_Loaded = tuple[list[Measurement], str]


def plan(study: Study, executor: Executor | None = None) -> list[Item]:
    """A mistake in the study is an InputError. One in a spectrum fails that spectrum, unless none is left."""
    study = as_one_cell(study)
    found = in_batches(_check, study, executor)
    listed = [
        each.task if label == each.label else _relabelled(each.task, label)
        for each, label in zip(found, _unique(found), strict=True)
    ]
    tasks = with_companions(listed, [each.origin for each in found], study._against)
    items = [Item(task, found[index].origin) for index, task in tasks.items()]
    if all(isinstance(item.task, FailedFit) for item in items):
        first = items[0].task
        assert isinstance(first, FailedFit)
        name = f"{items[0].origin.file or first.label}: " if found[0].was_read else ""
        others = f" None of the {len(items)} spectra can be fitted." if len(items) > 1 else ""
        raise InputError(f"{name}{first.message}{others}")
    return items


def as_one_cell(study: Study) -> Study:
    """With what all its entries must agree on. The whole spectra beside local ones are of the same cell."""
    entries = with_columns(study.case, study._entries)
    case = with_one_transport(study.case, entries)
    has_segments = any("fit.segment" in entry.changes for entry in entries)
    return with_fields(study, case=with_local_resistance(case) if has_segments else case, _entries=entries)


def _check(study: Study) -> list[_Checked]:
    settings = [setting_of(study, entry) for entry in study._entries]
    load = functools.lru_cache(maxsize=1)(_load)  # the sweeps of one file are often listed one by one
    found = []
    for entry, setting in zip(study._entries, settings, strict=True):
        folder = entry.source.resolve().parent if isinstance(entry.source, Path) and not entry.label else None
        for data in data_of(entry, setting.read, load):
            was_read = not isinstance(data.spectrum, InputError)
            if isinstance(task := task_of(data, setting), FailedFit) and isinstance(data.spectrum, Spectrum):
                task = attrs.evolve(task, measured=measured_in(_for_one_cell(data.spectrum, setting)))
            found.append(_Checked(data.label, task, data.origin, was_read, folder))
    return found


def setting_of(study: Study, entry: Entry) -> Setting:
    try:
        changes, fit, read = split(entry.changes)
        for key in changes:
            if "." not in key and key not in study.case.cell.parts:
                raise InputError(f"'{key}' is not a known key. {_hint(key, study.case)}")
        case, options = study.case.replace(changes), changed_options(study.options, fit)
        read = checked_read({**study._read, **read})
    except InputError as error:
        raise type(error)(f"{entry.place}: {error}") from error.__cause__
    try:
        checked_model(case, options)
    except InputError as error:
        raise InputError(f"{entry.place}: {error}" if fit else str(error)) from None
    return Setting(case, options, read)


def _hint(key: str, case: Case) -> str:
    tables: Table = {"operation": case.operation, "cell": case.cell, "fit": FitOptions()}
    meant = [f"{name}.{key}" for name, table in tables.items() if key in attrs.fields_dict(type(table))]
    other = f'{suggest(key, OWN_KEYS)} A value to plot against needs [trends] against = "{key}".'
    return f"Did you mean '{meant[0]}'?" if meant else other


def _load(file: Path, options: ReadOptions) -> _Loaded:
    keywords: Table = {key: dict(value) if isinstance(value, tuple) else value for key, value in options}
    return read_measurements(file, **keywords), file_hash(file)


def data_of(entry: Entry, read: Table, load: Callable[[Path, ReadOptions], _Loaded]) -> Iterator[Data]:
    source = entry.source
    if not isinstance(source, Path):
        origin = Origin(None, None, data_hash(source), entry.group, entry.tags)
        yield Data(entry.label or source.label, source, origin)
        return
    options = tuple(
        (key, tuple((role, str(column)) for role, column in value.items()))
        if isinstance(value, Mapping)
        else (key, value and str(value))
        for key, value in read.items()
        if key != "sweep"
    )
    try:
        spectra, digest = load(source, options)
        chosen = (
            [sweep_index(read["sweep"], len(spectra), source)] if "sweep" in read else range(len(spectra))
        )
    except InputError as error:
        yield Data(entry.label or source.stem, error, Origin(source, None, None, entry.group, entry.tags))
        return
    count = sum(isinstance(each, Spectrum) for each in spectra)
    if 0 < count < len(chosen):
        message = f"{source} holds a curve too. To fit it, list the file again with sweep = {count + 1}."
        warnings.warn(message, PemfcWarning, stacklevel=2)
        chosen = range(count)
    for index in chosen:
        spectrum = spectra[index]
        label = entry.label and entry.label + spectrum.label.removeprefix(source.stem) * (len(chosen) > 1)
        origin = Origin(source, index + 1, digest or data_hash(spectrum), entry.group, entry.tags)
        yield Data(label or spectrum.label, spectrum, origin)


def _unique(found: list[_Checked]) -> list[str]:
    """Files of one name are told apart by their folders. What is still alike is numbered."""
    folders = collections.defaultdict(set)
    for each in found:
        if each.folder:
            folders[each.label].add(each.folder)
    names = {label: telling_names(own) for label, own in folders.items() if len(own) > 1}
    labels: dict[str, None] = {}
    counts: collections.Counter[str] = collections.Counter()
    for label, *_, folder in found:
        if folder and label in names:
            label = Path(names[label][folder], label).as_posix()
        name = label = label.encode(errors="replace").decode()  # a file name need not be valid text
        while name in labels:
            counts[label] += 1
            name = f"{label} ({counts[label] + 1})"
        labels[name] = None
    return list(labels)


def task_of(data: Data, setting: Setting) -> Task | Listed | FailedFit:
    if isinstance(data.spectrum, InputError):
        return FailedFit(data.label, str(data.spectrum))
    if not isinstance(data.spectrum, Spectrum):
        return Listed(attrs.evolve(data.spectrum, label=data.label), setting.case, setting.options)
    try:
        task = prepare(setting.case, _labelled(data.spectrum, data.label), setting.options)
        return attrs.evolve(task, group=data.origin.group, tags=data.origin.tags)
    except InputError as error:
        return FailedFit(data.label, str(error).removeprefix(f"{data.label}: "))


def _for_one_cell(spectrum: Spectrum, setting: Setting) -> Spectrum:
    """In Ω cm² as far as the area is known."""
    cell = setting.case.cell
    area = cell.area if paths.fields(cell)["cell.area"].stated else spectrum.area
    if spectrum.unit != "ohm" or area is None or setting.options.segment is not None:
        return spectrum
    return Spectrum(spectrum.frequency, spectrum.impedance * area / cell.cells)


def _relabelled(task: Task | Listed | FailedFit, label: str) -> Task | Listed | FailedFit:
    if isinstance(task, FailedFit):
        return attrs.evolve(task, label=label)
    if isinstance(task, Listed):
        return task._replace(data=attrs.evolve(task.data, label=label))
    return attrs.evolve(task, spectrum=_labelled(task.spectrum, label))


def _labelled(spectrum: Spectrum, label: str) -> Spectrum:
    """A plain `Spectrum`, also from a computed one."""
    fields: Table = {
        field.name: getattr(spectrum, field.name) for field in attrs.fields(Spectrum) if field.init
    }
    fields["label"] = label
    return Spectrum(**fields)
