"""The files, how each was read, and the table of conditions."""

from html import escape

import pandas as pd
import panel as pn
from bokeh.io import curdoc
from bokeh.layouts import column, row
from bokeh.models import CustomJS, Div, LayoutDOM, TextInput
from panel.models.tabulator import CellClickEvent, TableEditEvent

from pemfc_framework._limits import MAX_FILE_BYTES
from pemfc_framework.data.readers.points import DirectCurrent
from pemfc_framework.data.readers.read import Reading
from pemfc_framework.data.voltammogram import Voltammogram
from pemfc_framework.errors import InputError
from pemfc_framework.parts.operation import CONTROLS
from pemfc_framework.typing import Table

from .rows import Row, checked
from .widgets import AT_THE_FOOT, WIDE, Act, Message, button, watch
from .workspace import Workspace

_COLUMNS = {  # the key that each sets, and what its head says below the name
    "Current density": ("operation.current_density", "as in 0.6 A/cm^2"),
    "Area": ("cell.area", "as in 25 cm^2"),
    "Cells": ("cell.cells", "else 1"),
    "Temperature": ("operation.temperature", "else 80 degC"),
    "Pressure": ("operation.pressure", "else 1.5 bar"),
    "Humidity": ("operation.cathode_humidity", "else 100 %"),
    "Stoichiometry": ("operation.stoichiometry", "else 2"),
    "Oxygen": ("operation.oxygen_fraction", "else 0.21"),
}
_READ = {"unit": "mohm*cm^2", "sign": "plain or negated", "frequency_unit": "kHz", "columns": "frequency=1"}
_STATUS = {"Read as": "format, points", "Kramers-Kronig": "all points", "Ready": "click a row for more"}
_HINT = "Click a cell and type a value with its unit. An empty cell takes the first row's value."
_TYPING = """// Tabulator takes characters such as ( and # for the arrow and page keys that share their codes.
document.addEventListener("keydown", (event) => {
    const isInCell = event.composedPath()[0].closest?.(".tabulator-cell")
    if (isInCell && event.key.length == 1) event.stopPropagation()
}, {capture: true})"""
_STYLE = """.tabulator-cell, .tabulator-col { font-size: 13px } small { font-weight: normal }
.tabulator-cell { height: 26px !important } .tabulator-row:hover { background: #eef4fa !important }"""
_TOO_LARGE = f""".filepond--root:has([data-filepond-item-state*=invalid]) label::after {{ color: #a84400;
content: " A file over the limit of {MAX_FILE_BYTES // 2**20} MB was left out. Split it." }}"""


class DataView:
    def __init__(self, work: Workspace, act: Act) -> None:
        self._work, self._act, self.message = work, act, Message(**AT_THE_FOOT)
        document = curdoc()
        document.js_on_event("document_ready", CustomJS(code=_TYPING))
        self._dropper = pn.widgets.FileDropper(multiple=True, previews=[], stylesheets=[_TOO_LARGE])
        self._dropper.param.update(max_file_size=f"{MAX_FILE_BYTES // 1000}KB", height=80)
        self._dropper.param.watch(lambda _: document.add_next_tick_callback(self._receive), "value")
        self._demo = button("Try the simulated demo", lambda: act(work.add_demo), button_type="primary")
        # Made once, since a click on a button that a redraw has just replaced would be lost.
        self._remove = button("Remove from the study", lambda: self._set_own(None), align="end")
        # Two tables, since new data in one would close the cell that the user is typing in.
        hints = {"Spectrum": "its label"} | {name: hint for name, (_, hint) in _COLUMNS.items()}
        self._conditions = self._table(hints, layout="fit_data_table", sizing_mode=None)
        self._conditions.on_edit(lambda event: act(lambda: self._edit(event)))
        self._status = self._table(_STATUS, layout="fit_data_stretch", disabled=True)
        self._details = column(height=165, styles={"overflow-y": "auto"}, **WIDE)
        tables = pn.Row(self._conditions, self._status, margin=(0, 0, 60, 0))
        self.layout = pn.Column(
            self._dropper, self._demo, self._details, Div(text=_HINT), tables, self.message.div
        )

    def refresh(self) -> None:
        work, rows = self._work, self._work.rows.values()
        conditions = [
            _conditions("All spectra", work.draft.shared),
            *(_conditions(r.label, r.keys) for r in rows),
        ]
        for table, lines in [(self._conditions, conditions), (self._status, [[""] * 3, *map(_status, rows)])]:
            if table.value.to_numpy().tolist() != lines:
                table.value = pd.DataFrame(lines, columns=table.value.columns, dtype=object)
        self._demo.visible, self._details.visible = not rows, bool(rows)
        self._details.children = self._about(work.rows[work.key]) if work.key else []

    def _table(self, hints: dict[str, str], **settings: object) -> pn.widgets.Tabulator:
        empty = pd.DataFrame(columns=list(hints), dtype=object)
        table = pn.widgets.Tabulator(empty, show_index=False, selectable=False, pagination=None, **settings)
        table.titles = {name: f"{name}<br><small>{hint}</small>" for name, hint in hints.items()}
        table.editors, table.formatters = dict.fromkeys(hints, "input"), dict.fromkeys(hints, "plaintext")
        table.param.update(sortable=False, theme="simple", margin=(0, 0, 0, 5), stylesheets=[_STYLE])
        table.on_click(self._choose)
        return table

    def _about(self, chosen: Row) -> list[LayoutDOM]:
        facts = list(chosen.reading.notices if isinstance(chosen.reading, DirectCurrent) else ())
        if isinstance(chosen.reading, Reading) and (spectrum := chosen.spectrum):
            size = repr(chosen.reading.spectrum).rpartition(": ")[2].rstrip(">")
            facts = [f"{size}. Kramers-Kronig: {checked(spectrum)}", *spectrum.notices]
        items = "".join(f"<br>{escape(fact)}" for fact in facts)
        text = f"<b>{escape(chosen.label)}</b> {escape(chosen.keys.get('file', ''))}{items}"
        problem, inputs = Message(), []
        problem.show(str(chosen.task) if isinstance(chosen.task, InputError) else "")
        for name, example in _READ.items():
            title, value = f"Read with {name.replace('_', ' ')}", str(chosen.keys.get(name, ""))
            inputs.append(TextInput(title=title, value=value, placeholder=example, width=180))
            watch(inputs[-1], "value", lambda text, name=name: self._set_own({name: text.strip() or None}))
        return [Div(text=text, disable_math=True), problem.div, row(*inputs, self._remove)]

    def _set_own(self, changes: Table | None) -> None:
        if key := self._work.key:
            self._act(lambda: self._work.adopt(self._work.draft.with_own({key: changes})))

    def _choose(self, event: CellClickEvent) -> None:
        if event.row:
            self._act(lambda: setattr(self._work, "chosen", event.row - 1))

    def _edit(self, event: TableEditEvent) -> None:
        work, value = self._work, str(event.value or "").strip() or None
        path = _COLUMNS[event.column][0] if event.column in _COLUMNS else "label"
        replaced = [f"operation.{name}" for name in CONTROLS] if value and path.endswith(CONTROLS) else []
        changes = dict.fromkeys(replaced) | {path: value}
        if event.row:
            work.adopt(work.draft.with_own({list(work.rows)[event.row - 1]: changes}))
        elif path != "label":
            work.adopt(work.draft.with_shared(changes))

    def _receive(self) -> None:
        while self._dropper.value:
            name, content = self._dropper.value.popitem()
            data = content.encode() if isinstance(content, str) else content
            with self._work.lock, self.message.of_errors():  # it stays while the other files of a drop arrive
                self._work.upload(name, data)


def _status(row: Row) -> list[str]:
    if isinstance(row.reading, DirectCurrent):
        kind = "voltammogram" if isinstance(row.reading, Voltammogram) else "polarisation curve"
        return [f"{kind}, {len(row.reading)}", "", "with its spectra, in Fit all"]
    ready = f"no: {row.task}" if isinstance(row.task, InputError) else "yes"
    if isinstance(row.reading, InputError):
        return ["", "", ready]
    spectrum = row.reading.spectrum
    return [f"{row.reading.format}, {len(spectrum)}", checked(spectrum).verdict, ready]


def _conditions(label: str, keys: Table) -> list[str]:
    return [label, *(str(keys.get(path, "")) for path, _ in _COLUMNS.values())]
