"""What the views share. A user's text reaches the page only through `escape`."""

import contextlib
from collections.abc import Callable, Iterator
from html import escape

from bokeh.models import Button, Div, Widget

from pemfc_framework.errors import PemfcError

from .wording import for_the_page

Act = Callable[[Callable[[], object]], None]  # does something, shows its error if any, and redraws the page
WIDE = {"sizing_mode": "stretch_width"}
AT_THE_FOOT = {"position": "fixed", "inset": "auto 0 0 370px", "padding": "6px", "background": "#fff3cd"}


class Message:
    """A line of plain text."""

    def __init__(self, **style: str) -> None:
        styles = {"color": "#a84400", "white-space": "pre-line", "overflow-wrap": "anywhere"} | style
        self.div = Div(disable_math=True, styles=styles, visible=False, **WIDE)

    def show(self, text: str) -> None:
        self.div.update(text=escape(for_the_page(text)), visible=bool(text))

    @contextlib.contextmanager
    def of_errors(self) -> Iterator[None]:
        try:
            yield
        except PemfcError as error:
            self.show(str(error))
        except OSError as error:
            self.show(f"{error.filename or 'A file'}: {error.strerror or error}.")
        except (Exception, SystemExit) as error:
            self.show(f"{type(error).__name__}: {error}\nThis is a fault in pemfc-framework or in a plugin.")


def button(label: str, action: Callable[[], object], **style: object) -> Button:
    widget = Button(label=label, **style)
    widget.on_click(lambda: action())
    return widget


def watch(widget: Widget, name: str, action: Callable[..., object]) -> None:
    """Call with each new value of this property."""
    widget.on_change(name, lambda attr, old, new: action(new))
