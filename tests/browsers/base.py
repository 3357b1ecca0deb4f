"""What the tests do with a page in a local file, in whichever browser."""

import contextlib
import itertools
import json
import os
import signal
import subprocess

LAPTOP, PHONE = (1366, 768), (390, 844)
# West of Greenwich, a date that is taken for local time falls on the day before.
ENVIRONMENT = os.environ | {"TZ": "America/Los_Angeles"}


class Browser:
    """A subclass starts `process` in a session of its own, and speaks its browser's protocol."""

    def __init__(self, folder):
        self.folder, self.ids, self.events = folder, itertools.count(), []

    def __exit__(self, *_):
        with self.process, contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)

    def call(self, method, **params):
        number = next(self.ids)
        self.send({"id": number, "method": method, "params": params})
        while (message := self.receive()).get("id") != number:
            self.events.append(message)
        assert "result" in message, message
        return message["result"]

    def seen(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def complaints(self):
        """Since the page was opened: exceptions, console messages and requests for anything but itself."""
        requests = [event["request"]["url"] for event in self.seen(self.REQUEST)]
        outside = [url for url in requests if not url.startswith((self.folder.as_uri(), "data:"))]
        return [*self.seen(*self.MESSAGES), *outside]

    def open(self, html, fragment="", **how):
        path = self.folder / f"{next(self.ids)}.html"
        path.write_text(html, encoding="utf-8")
        return self.load(path, fragment, **how)

    def load(self, path, fragment="", size=LAPTOP):
        self.resize(size)
        self.events.clear()
        self.navigate(path.as_uri() + fragment)
        return self.settle()

    def settle(self):
        """Waits until what has been asked of the page is on the screen."""
        self.value(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))"
        )
        return self

    def follow(self, fragment):
        self.value(f"location.hash = {json.dumps(fragment)}")
        return self.settle()

    def back(self):
        self.value("new Promise(done => { addEventListener('popstate', () => done()); history.back(); })")
        return self.settle()

    def box(self, selector, scroll=True):
        """Left, top, width and height in the window."""
        bring = "e.scrollIntoView({block: 'center', inline: 'center'}), " * scroll
        return self.value(
            f"(e => ({bring}e = e.getBoundingClientRect(), [e.x, e.y, e.width, e.height]))"
            f"(document.querySelector({json.dumps(selector)}))"
        )

    def _across(self, selector, *shares):
        """Points at half an element's height, at shares of its width."""
        left, top, width, height = self.box(selector)
        return [(round(left + share * width), round(top + height / 2)) for share in shares]

    def click(self, selector, times=1):
        self.stroke(self._across(selector, 0.5), "mouse", times)
        return self.settle()

    def tap(self, selector):
        self.stroke(self._across(selector, 0.5), "touch")
        return self.settle()

    def drag(self, selector, start, end, pointer="mouse"):
        """Across an element, between two shares of its width."""
        self.stroke(self._across(selector, start, (start + end) / 2, end), pointer)
        return self.settle()

    def press(self, *keys):
        for key in keys:
            self.key(key)
        return self.settle()

    def texts(self, selector):
        """Of the elements that match, whether or not they are shown."""
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)")

    def shown(self, selector):
        """The texts of the elements that match and are not hidden."""
        matches = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{matches}.filter(e => e.checkVisibility()).map(e => e.textContent)")

    def printed(self):
        """The text of each A4 page. It needs pdftotext."""
        command = ["pdftotext", "-layout", "-", "-"]
        text = subprocess.run(command, input=self.pdf(), capture_output=True, check=True).stdout.decode()
        return text.split("\f")[:-1]
