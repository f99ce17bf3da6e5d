"""A served page in Chromium, worked as a user would."""

import base64
import contextlib
import socket
import subprocess
import sys
import threading
from urllib.parse import urlsplit

DROP = """([name, content]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([Uint8Array.from(atob(content), c => c.charCodeAt(0))], name));
    return transfer;
}"""
MODEL = "Bokeh.documents[0].get_model_by_name"
PLACE = f"""index => {{
    const view = Bokeh.index.find_one({MODEL}("nyquist")), data = {MODEL}("data").data;
    const box = view.canvas_view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(data.re[index]),
            box.top + view.frame.y_scale.compute(data.im[index])];
}}"""


@contextlib.contextmanager
def serving(*words, before=()):
    """Gives the process, with its ``address``."""
    command = [sys.executable, "-m", "pemfc_framework", "serve", *map(str, words), "--port=0", "--no-browser"]
    with subprocess.Popen([*before, *command], stdout=subprocess.PIPE, text=True) as server:
        try:
            server.address = server.stdout.readline().strip()
            yield server
        finally:
            server.terminate()


class Tunnel:
    """Forwards another port of the loopback, as ``ssh -L`` does. Clear ``is_open`` to make it hang."""

    def __init__(self, address):
        self._target, self._listener = urlsplit(address).port, socket.create_server(("127.0.0.1", 0))
        port = self._listener.getsockname()[1]
        self.address = address.replace(f"127.0.0.1:{self._target}", f"localhost:{port}")
        self.is_open = threading.Event()
        self.is_open.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._target))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                self.is_open.wait()
                target.sendall(data)
        with contextlib.suppress(OSError), target:
            target.shutdown(socket.SHUT_RDWR)


class User:
    def __init__(self, browser, address):
        self.page = browser.new_page(viewport={"width": 1366, "height": 700})
        self.page.set_default_timeout(60_000)
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.goto(address)
        self.sees("All spectra")

    def sees(self, text):
        self.page.get_by_text(text).locator("visible=true").first.wait_for()

    def press(self, text):
        self.page.get_by_text(text, exact=True).locator("visible=true").first.click()

    def drop(self, name, content):
        transfer = self.page.evaluate_handle(DROP, [name, base64.b64encode(content).decode()])
        area = self.page.locator(".filepond--root")
        box = area.bounding_box()
        for event in ("dragenter", "dragover", "drop"):
            place = {"clientX": box["x"] + 30, "clientY": box["y"] + 30}
            area.dispatch_event(event, {"dataTransfer": transfer} | place)

    def enter(self, row, column, *texts):
        """Into one cell, and those to its right."""
        self.page.locator(f'.tabulator-cell[tabulator-field="{column}"]').nth(row).click()
        for number, text in enumerate(texts, 1):
            self.page.locator(".tabulator-editing input").fill("")
            self.page.keyboard.type(text, delay=60)
            self.page.keyboard.press("Tab" if number < len(texts) else "Enter")

    def column(self, source, name):
        return self.page.evaluate(f"Array.from({MODEL}('{source}').data.{name})")

    def waits_for(self, source, condition):
        data = f"window.Bokeh?.documents[0]?.get_model_by_name('{source}')?.data"
        self.page.wait_for_function(f"() => {{ const data = {data}; return data && ({condition}) }}")

    def point(self, index):
        return self.page.evaluate(PLACE, index)

    def widget(self, name):
        found = f"Bokeh.index.query_one(view => view.model.name == '{name}')?.el"
        return self.page.wait_for_function(found).as_element()

    def slide(self, path, share):
        for _ in range(100):  # a slider that is being drawn again has no box
            if (base := self.widget(path).query_selector(".noUi-base")) and (box := base.bounding_box()):
                break
            self.page.wait_for_timeout(100)
        self.page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)

    def type(self, name, text):
        self.widget(name).query_selector("input").fill(text)
        self.page.keyboard.press("Enter")

    def drag(self, first, second, margin):
        (left, right), (top, bottom) = map(sorted, zip(first, second, strict=True))
        self.page.mouse.move(left - margin, top - margin)
        self.page.mouse.down()
        self.page.mouse.move(right + margin, bottom + margin, steps=4)
        self.page.mouse.up()
