"""Chromium, driven over its debugging pipe."""

import base64
import json
import os
import select
import shutil
import subprocess

from tests.browsers.base import ENVIRONMENT, Browser

PROGRAM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--remote-debugging-pipe", "--hide-scrollbars"),
    # A headless browser has no mouse unless it is told so.
    "--blink-settings=primaryPointerType=4,availablePointerTypes=4",
]
_KEY_CODES = {"Tab": 9, "Enter": 13, "Escape": 27, " ": 32, "ArrowDown": 40}


class Chromium(Browser):
    INSTALLED = bool(PROGRAM) and os.name == "posix"
    REQUEST = "Network.requestWillBeSent"
    MESSAGES = ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")

    def __enter__(self):
        flags = [
            *FLAGS,
            f"--user-data-dir={self.folder / 'profile'}",
            *["--no-sandbox"] * (os.geteuid() == 0),
        ]
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", PROGRAM, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=ENVIRONMENT,
            start_new_session=True,
        )
        self.buffer, self.session = b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        return self

    def send(self, request):
        self.process.stdin.write(json.dumps(request | self.session).encode() + b"\0")

    def receive(self):
        while b"\0" not in self.buffer:
            assert select.select([self.process.stdout], [], [], 60)[0], "chromium does not answer"
            chunk = self.process.stdout.read(1 << 20)
            assert chunk, "chromium stopped"
            self.buffer += chunk
        message, _, self.buffer = self.buffer.partition(b"\0")
        return json.loads(message)

    def resize(self, size, scale=1):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": scale, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **metrics)

    def _loaded(self, method, **params):
        loads = len(self.seen("Page.loadEventFired"))
        self.call(method, **params)
        while len(self.seen("Page.loadEventFired")) == loads:
            self.events.append(self.receive())

    def navigate(self, url):
        self._loaded("Page.navigate", url=url)

    def reload(self):
        self._loaded("Page.reload")
        return self.settle()

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def hover(self, x, y):
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)

    def stroke(self, points, pointer, times=1):
        """Presses at the first point, moves through the others and lets go."""
        steps = [(0, points[0]), *((1, point) for point in points[1:]), (2, points[-1])]
        for count in range(1, times + 1):
            for step, (x, y) in steps:
                if pointer == "touch":
                    kind, fingers = (
                        ("touchStart", "touchMove", "touchEnd")[step],
                        [{"x": x, "y": y}] * (step < 2),
                    )
                    self.call("Input.dispatchTouchEvent", type=kind, touchPoints=fingers)
                else:
                    kind = ("mousePressed", "mouseMoved", "mouseReleased")[step]
                    held = {"button": "left", "buttons": int(step < 2), "clickCount": count}
                    self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, **held)

    def key(self, key):
        text = {"text": "\r" if key == "Enter" else key} if key == "Enter" or len(key) == 1 else {}
        code = _KEY_CODES.get(key, 0)
        self.call("Input.dispatchKeyEvent", type="keyDown", key=key, windowsVirtualKeyCode=code, **text)
        self.call("Input.dispatchKeyEvent", type="keyUp", key=key, windowsVirtualKeyCode=code)

    def screenshot(self, whole=False):
        self.settle()
        size = self.call("Page.getLayoutMetrics")["cssContentSize"]
        clip = {"clip": size | {"scale": 1}, "captureBeyondViewport": True} if whole else {}
        return base64.b64decode(self.call("Page.captureScreenshot", **clip)["data"])

    def pdf(self):
        return base64.b64decode(self.call("Page.printToPDF", paperWidth=8.27, paperHeight=11.69)["data"])
