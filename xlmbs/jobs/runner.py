"""Running worksheet functions in processes of their own, so that they can be watched and stopped."""

import dataclasses
import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Literal

from xlmbs.cells.registry import Function
from xlmbs.cells.scalars.dates import current_epoch
from xlmbs.cells.values import CellError, Grid, Result
from xlmbs.core.threads import thread_count
from xlmbs.jobs.processes import WINDOWS_FLAGS, command, ending
from xlmbs.jobs.transport import from_json, to_json

State = Literal["queued", "running", "done", "failed", "cancelled"]


def unreadable(function: Function, args: Sequence[Grid]) -> Result | None:
    """The error of a call whose arguments cannot be read, which needs no process to find."""
    result = dataclasses.replace(function, body=lambda *_: "")(*args)
    cells = [cell for row in result for cell in row] if isinstance(result, list) else [result]
    return result if all(isinstance(cell, CellError) for cell in cells) else None


class Job:
    """One call. Any thread may read it, wait for it or cancel it.

    `result` is None until the job has ended, and a `CellError` if it failed or was cancelled.
    """

    def __init__(self, function: Function, args: Sequence[Grid], with_files: bool = False) -> None:
        self.name = function.name
        self.state: State = "queued"
        self.share_done = 0.0
        self.doing = ""
        self.result: Result | None = None
        self.process: subprocess.Popen[bytes] | None = None
        request = {
            "name": function.name,
            "module": function.body.__module__,
            "files": with_files and bool(function.stamps),
            "epoch": current_epoch().isoformat(),
            "args": list(map(to_json, args)),
        }
        self._request = json.dumps(request).encode() + b"\n"
        self._started = self._stopped = 0.0
        self._lock = threading.Lock()
        self._ended = threading.Event()

    @property
    def seconds(self) -> float:
        """How long it has run."""
        return (self._stopped or time.monotonic()) - self._started if self._started else 0.0

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it ended in that time."""
        return self._ended.wait(seconds)

    def cancel(self) -> None:
        self._end("cancelled", CellError("#N/A", f"{self.name}: the job was cancelled"))
        if self.process:
            self.process.kill()

    def _end(self, state: State, result: Result) -> None:
        with self._lock:
            if not self._ended.is_set():
                self._stopped, self._request = time.monotonic(), b""
                self.share_done = 1.0 if state == "done" else self.share_done
                self.result, self.state = result, state
                self._ended.set()

    def _fail(self, reason: str) -> None:
        self._end("failed", CellError("#VALUE!", f"{self.name}: {reason}"))

    def _run(self) -> None:
        try:
            with tempfile.TemporaryFile() as log:
                with self._lock:
                    if self._ended.is_set():
                        return
                    self.process = subprocess.Popen(
                        command("xlmbs.jobs.worker"),
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        stderr=log,
                        creationflags=WINDOWS_FLAGS,
                    )
                    self.state, self._started, request = "running", time.monotonic(), self._request
                with self.process:
                    self._converse(self.process, request)
                self._fail(_last_words(self.process.returncode, log))
        except Exception as error:  # a job that never ends would leave its cell waiting
            self._fail(f"the job's process could not be run: {error}")

    def _converse(self, process: "subprocess.Popen[bytes]", request: bytes) -> None:
        assert process.stdin and process.stdout
        with suppress(OSError), process.stdin:  # it died early, and its exit code will say so
            process.stdin.write(request)
        for line in process.stdout:
            if not (line.startswith(b"{") and line.endswith(b"}\n")):
                continue  # printed as Python started, or cut short by a kill
            message = json.loads(line)
            if "result" in message:
                result = from_json(message["result"])
                self._end("failed" if isinstance(result, CellError) else "done", result)
            elif self.state == "running":
                self.share_done, self.doing = min(1.0, max(0.0, message["share"])), message["doing"]


def _last_words(exit_code: int, log: IO[bytes]) -> str:
    log.seek(max(0, log.seek(0, 2) - 1000))
    lines = log.read().decode(errors="replace").strip().splitlines()
    return f"the job's process {ending(exit_code)} before it had a result" + (
        f" ({lines[-1][:300]})" if lines else ""
    )


class Runner:
    """Runs jobs in the order they come, `workers` at a time: by default one for every two cores.

    Only a host that works for the user of this computer lets jobs read files.
    """

    def __init__(self, workers: int | None = None, *, with_files: bool = False) -> None:
        self._with_files = with_files
        self._pool = ThreadPoolExecutor(workers or max(1, thread_count() // 2), "xlmbs-job")
        self._unfinished: set[Job] = set()

    def submit(self, function: Function, args: Sequence[Grid]) -> Job:
        job = Job(function, args, self._with_files)
        self._unfinished.add(job)
        self._pool.submit(job._run).add_done_callback(lambda _: self._unfinished.discard(job))
        return job

    def close(self) -> None:
        """Cancel what is unfinished. Without this, Python waits for it on exit."""
        for job in self._unfinished.copy():
            job.cancel()
        self._pool.shutdown()
