"""Open a report offline in headless Chromium: python benchmarks/browser.py PAGE [SCREENSHOT.png]

It prints what the page holds as JSON, and exits with 1 on a console message, a request beyond the
page, a script or a broken image. CHROMIUM may name the browser.
"""

import base64
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,2000 --remote-debugging-pipe"
)
MESSAGES = ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
SURVEY = """({
    images: document.images.length,
    tables: document.querySelectorAll("table").length,
    conditions: [...document.querySelectorAll("table")]
        .filter(table => table.rows[0].cells[0].textContent == "condition")
        .map(table => table.rows[1].cells[0].textContent),
    scripts: document.scripts.length,
    broken: [...document.images].filter(image => !image.naturalWidth).map(image => image.alt),
})"""


class Tab:
    """Chromium's DevTools protocol, whose messages are JSON that ends in a zero byte."""

    def __init__(self, browser: subprocess.Popen[bytes]) -> None:
        assert browser.stdin and browser.stdout  # noqa: PT018
        self.commands, self.replies, self.unread = browser.stdin, browser.stdout, b""
        self.events: list[dict[str, Any]] = []
        self.session: dict[str, str] = {}
        target = self.ask("Target.createTarget", url="about:blank")
        self.session = self.ask("Target.attachToTarget", flatten=True, **target)

    def ask(self, method: str, **params: Any) -> dict[str, Any]:
        """Send a command, and keep the events that come before its result."""
        command = {"id": 1, "method": method, "params": params} | self.session
        self.commands.write(json.dumps(command).encode() + b"\0")
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def receive(self) -> dict[str, Any]:
        """The next message."""
        while b"\0" not in self.unread:
            self.unread += self.replies.read(2**16) or sys.exit("Chromium ended early.")
        text, self.unread = self.unread.split(b"\0", 1)
        if "method" in (message := json.loads(text)):
            self.events.append(message)
        return message


@contextmanager
def chromium() -> Iterator[Tab]:
    """A tab in a browser of its own."""
    program = shutil.which(os.environ.get("CHROMIUM", "chromium")) or sys.exit("Install chromium.")
    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [*FLAGS.split(), f"--user-data-dir={profile}"] + ["--no-sandbox"] * (
            not os.getuid()
        )
        # The browser talks on descriptors 3 and 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *flags]
        with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as browser:
            try:
                yield Tab(browser)
            finally:
                browser.terminate()


def survey(page: Path, screenshot: Path | None = None) -> dict[str, Any]:
    """What the loaded page holds, and what went wrong."""
    with chromium() as tab:
        for domain in ("Log", "Runtime", "Network", "Page"):
            tab.ask(f"{domain}.enable")
        speeds = {"latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}
        tab.ask("Network.emulateNetworkConditions", offline=True, **speeds)
        tab.events.clear()
        tab.ask("Page.navigate", url=(own := page.resolve(strict=True).as_uri()))
        while not any(event["method"] == "Page.loadEventFired" for event in tab.events):
            tab.receive()
        found = tab.ask("Runtime.evaluate", expression=SURVEY, returnByValue=True)["result"][
            "value"
        ]
        if screenshot:
            screenshot.write_bytes(base64.b64decode(tab.ask("Page.captureScreenshot")["data"]))
    urls = [e["params"]["request"]["url"] for e in tab.events if "request" in e["params"]]
    return found | {
        "messages": [event["params"] for event in tab.events if event["method"] in MESSAGES],
        "requests": [url for url in urls if url != own and not url.startswith("data:")],
    }


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    seen = survey(*map(Path, sys.argv[1:]))
    print(json.dumps(seen))
    sys.exit(any(seen[fault] for fault in ("scripts", "broken", "messages", "requests")))
