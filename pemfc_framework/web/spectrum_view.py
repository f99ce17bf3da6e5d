"""One spectrum: leave points out, and move the model over it."""

import contextlib
import warnings
from collections.abc import Callable

import numpy as np
import panel as pn
from bokeh.core.properties import without_property_validation
from bokeh.io import curdoc
from bokeh.layouts import column, row
from bokeh.models import Div, RadioButtonGroup

from pemfc_framework.cell.steady_state import SteadyState
from pemfc_framework.data.selection import selected
from pemfc_framework.errors import PemfcWarning
from pemfc_framework.typing import BoolArray

from .charts import Charts
from .controls import GROUPS, PARTS, SHARING, controls
from .drag import Drag
from .model import Model
from .rows import checked
from .widgets import AT_THE_FOOT, WIDE, Act, Message, button, watch
from .workspace import Workspace

_REST_MILLISECONDS = 200
_HINT = "Click or drag over points to leave them out, or take them back. Scroll to zoom."
_RULE = "Ticked parameters are fitted. The others are held as shown."
_RULES = {SHARING: "How Fit all ties the spectra. Pooled values may differ a little.", PARTS: ""}


class SpectrumView:
    def __init__(self, work: Workspace, act: Act) -> None:
        self._work, self._act, self.message, self._doubts = work, act, Message(), Message(**AT_THE_FOOT)
        self._model: Model | None = None
        self._state: SteadyState | None = None
        self._drag: Drag | None = None
        self._document, self._is_queued, self._moves = curdoc(), False, 0
        self._key, self._moving = work.key, dict[str, str]()
        self._charts, self._controls = Charts(lambda points: act(lambda: self._toggle(points))), column()
        self._controls.styles = {"overflow-y": "auto", "max-height": "max(400px, 100vh - 185px)"}
        self._group = RadioButtonGroup(
            labels=list(GROUPS), active=0, width=345, stylesheets=[".bk-btn { padding: 6px 8px }"]
        )
        watch(self._group, "active", lambda _: self._edit(lambda: None))
        masks = row(
            button("Leave out what fails Kramers-Kronig", lambda: act(self._keep_sound)),
            button("Use all points", lambda: act(lambda: self._use(True))),
            Div(text=_HINT, align="center"),
        )
        self._rule = Div(text=_RULE, margin=(0, 5, 4, 5))
        left = column(self._group, self._rule, self._controls, width=355)
        right = column(masks, self.message.div, self._charts.layout, self._doubts.div, **WIDE)
        self.layout = pn.pane.Bokeh(row(left, right, **WIDE), **WIDE)

    def refresh(self) -> None:
        work, key, model = self._work, self._work.key, None
        if key is None:
            self._charts.show_data("", None, np.ones(0, bool), None)
        else:
            chosen, fit = work.rows[key], None if work.is_stale(key) else work.fit_of(key)
            self._charts.show_data(str(key), chosen.spectrum, chosen.used, fit)
            with self.message.of_errors():
                model = Model(work, key)
        if model is None or key != self._key:  # only this spectrum's last curve may outlast an error
            self._charts.show_model(None)
        if not (model and self._model and key == self._key and model.is_like(self._model)):
            self._model, self._key = model, key
            self._build_controls()
        self._draw()

    def _build_controls(self) -> None:
        model, group = self._model, GROUPS[self._group.active]
        self._rule.text = _RULES.get(group, _RULE)
        self._controls.children = [*controls(model, group, self._edit, self._move)] if model else []

    def _edit(self, action: Callable[[], object]) -> None:
        self._model = None  # so that the controls are built anew, even if the change is refused
        self._act(action)

    def _move(self, path: str, value: str, is_final: bool) -> None:
        """A drag sends values faster than they can be drawn, so only the last one is."""
        if not self._is_queued:
            self._is_queued = True
            self._document.add_timeout_callback(self.draw_moved, 1)
        self._moving[path] = value
        if is_final and self._model:
            with self._work.lock, self.message.of_errors():
                self._model.set_value(path, value)

    @without_property_validation
    def draw_moved(self) -> None:
        """The curve at once. The arcs and the profiles cost far more, and follow when the slider rests."""
        self._is_queued, self._moves = False, (moves := self._moves + 1)
        self._document.add_timeout_callback(lambda: moves == self._moves and self._draw(), _REST_MILLISECONDS)
        if self._model and len(self._moving) == 1:
            ((path, value),) = self._moving.items()
            with self._work.lock, contextlib.suppress(Exception):  # the full drawing says what is wrong
                if not (self._drag and self._drag.serves(self._model.case, path)):
                    self._drag = Drag(self._model.case, path)
                if (impedance := self._drag.impedance(value, self._charts.hertz)) is not None:
                    self._charts.show_curve(impedance, is_moving=True)

    @without_property_validation
    def _draw(self) -> None:
        moving, self._moving = self._moving, {}
        if self._model is None:
            return self._doubts.show("")
        with self._work.lock, self._doubts.of_errors(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PemfcWarning)
            case = self._model.case.replace(moving)
            self._state = case.cell.solve(case.operation, start=self._state)
            self._charts.show_model(self._state)
            self._doubts.show("\n".join({str(w.message): 0 for w in caught if w.category is PemfcWarning}))

    def _toggle(self, points: list[int]) -> None:
        if self._work.key:
            used = self._work.rows[self._work.key].used.copy()
            used[points] = not used[points].any()
            self._use(used)

    def _keep_sound(self) -> None:
        if self._work.key and (spectrum := (chosen := self._work.rows[self._work.key]).spectrum) is not None:
            test = checked(spectrum)
            self._use(chosen.used & selected(spectrum.frequency.magnitude, test.window, test.outliers))
            self.message.show(f"Kramers-Kronig: {test}")

    def _use(self, used: BoolArray | bool) -> None:
        if key := self._work.key:
            self._work.use_points(key, np.full(self._work.rows[key].used.shape, used))
