"""Firefox, driven by WebDriver BiDi over a socket that it opens on this machine."""

import base64
import importlib.util
import json
import os
import shutil
import subprocess
import time

from tests.browsers.base import ENVIRONMENT, Browser

PROGRAM = shutil.which("firefox-esr") or shutil.which("firefox")
PREFERENCES = {
    "ui.primaryPointerCapabilities": 6,  # a headless browser has no mouse unless it is told so
    "ui.useOverlayScrollbars": 1,
    "dom.w3c_touch_events.enabled": 1,
}
_KEYS = {"Tab": 0x04, "Enter": 0x07, "Escape": 0x0C, "PageUp": 0x0E, "PageDown": 0x0F}
_KEYS |= {"ArrowLeft": 0x12, "ArrowUp": 0x13, "ArrowRight": 0x14, "ArrowDown": 0x15}


class Firefox(Browser):
    INSTALLED = bool(PROGRAM and importlib.util.find_spec("websockets")) and os.name == "posix"
    REQUEST = "network.beforeRequestSent"
    MESSAGES = ("log.entryAdded",)

    def __enter__(self):
        from websockets.sync.client import connect

        (profile := self.folder / "profile").mkdir()
        lines = (f'user_pref("{name}", {value});\n' for name, value in PREFERENCES.items())
        (profile / "user.js").write_text("".join(lines))
        self.process = subprocess.Popen(
            [PROGRAM, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=ENVIRONMENT | {"HOME": str(self.folder)},
            start_new_session=True,
        )
        address, deadline = profile / "WebDriverBiDiServer.json", time.monotonic() + 120
        while not (address.exists() and address.stat().st_size):
            assert self.process.poll() is None and time.monotonic() < deadline, "firefox did not start"
            time.sleep(0.1)
        url = "ws://{ws_host}:{ws_port}/session".format(**json.loads(address.read_text()))
        self.socket = connect(url, proxy=None, max_size=None, open_timeout=60, ping_interval=None).__enter__()
        self.call("session.new", capabilities={})
        self.context = self.call("browsingContext.create", type="tab")["context"]
        self.call("session.subscribe", events=[self.REQUEST, *self.MESSAGES], contexts=[self.context])
        return self

    def __exit__(self, *_):
        self.socket.close()
        super().__exit__()

    def send(self, request):
        self.socket.send(json.dumps(request))

    def receive(self):
        return json.loads(self.socket.recv(timeout=120))

    def _in_page(self, method, **params):
        return self.call(method, context=self.context, **params)

    def resize(self, size):
        self._in_page("browsingContext.setViewport", viewport={"width": size[0], "height": size[1]})

    def navigate(self, url):
        self._in_page("browsingContext.navigate", url=url, wait="complete")

    def reload(self):
        self._in_page("browsingContext.reload", wait="complete")
        return self.settle()

    def value(self, expression):
        as_json = f"Promise.resolve(({expression})).then(value => JSON.stringify(value ?? null))"
        answer = self.call(
            "script.evaluate", expression=as_json, target={"context": self.context}, awaitPromise=True
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def _point(self, pointer, actions):
        source = {
            "type": "pointer",
            "id": pointer,
            "parameters": {"pointerType": pointer},
            "actions": actions,
        }
        self._in_page("input.performActions", actions=[source])

    def hover(self, x, y):
        self._point("mouse", [{"type": "pointerMove", "x": x, "y": y}])

    def stroke(self, points, pointer, times=1):
        """Presses at the first point, moves through the others and lets go."""
        first, *moves = ({"type": "pointerMove", "x": x, "y": y} for x, y in points)
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._point(pointer, [first, *[down, *moves, up] * times])
        self._in_page("input.releaseActions")  # or the next click would count as this one's second

    def key(self, key):
        value = chr(0xE000 + _KEYS[key]) if key in _KEYS else key
        actions = [{"type": kind, "value": value} for kind in ("keyDown", "keyUp")]
        self._in_page("input.performActions", actions=[{"type": "key", "id": "keys", "actions": actions}])

    def screenshot(self, whole=False):
        origin = "document" if whole else "viewport"
        return base64.b64decode(
            self.settle()._in_page("browsingContext.captureScreenshot", origin=origin)["data"]
        )

    def pdf(self):
        paper = {"page": {"width": 21, "height": 29.7}, "background": True}
        return base64.b64decode(self._in_page("browsingContext.print", **paper)["data"])
