"""Headless Chromium, driven through its debugging pipe, which needs no port."""

import json
import os
import shutil
import subprocess
import threading
from contextlib import contextmanager

from tests.hosts.processes import needs

FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--hide-scrollbars", "--remote-debugging-pipe",
]  # fmt: skip
PATIENCE = 180  # seconds


class Tab:
    def __init__(self, process):
        self.process, self.events, self._unread, self._session = process, [], b"", {}
        target = self.ask("Target.createTarget", url="about:blank")
        self._session = self.ask("Target.attachToTarget", **target, flatten=True)

    def ask(self, method, **params):
        """Returns the result of a command of the DevTools protocol."""
        self.process.stdin.write(
            json.dumps({"id": 1, "method": method, "params": params, **self._session}).encode() + b"\0"
        )
        self.process.stdin.flush()
        while "id" not in (message := self._next()):
            pass
        assert "result" in message, message
        return message["result"]

    def open(self, path):
        """Loads a file, and returns every address that the page asked for."""
        self.ask("Page.enable")
        self.ask("Network.enable")
        self.events.clear()
        self.ask("Page.navigate", url=path.as_uri())
        while not (
            self.value("location.href") == path.as_uri() and self.value("document.readyState") == "complete"
        ):
            pass
        asked = (each for each in self.events if each.get("method") == "Network.requestWillBeSent")
        return [each["params"]["request"]["url"] for each in asked]

    def value(self, expression):
        return self.ask("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")

    def resize(self, width):
        self.ask(
            "Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=False
        )

    def _next(self):
        while b"\0" not in self._unread:
            more = self.process.stdout.read1()
            assert more, "Chromium has ended"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]


@contextmanager
def chromium(folder):
    """Gives a tab of a browser whose profile is in this folder."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    needs(program and os.name == "posix", "chromium is not on the PATH")
    flags = [*FLAGS, f"--user-data-dir={folder}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads its commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watch = threading.Timer(PATIENCE, process.kill)
        watch.start()
        try:
            yield Tab(process)
        finally:
            watch.cancel()
            process.terminate()
