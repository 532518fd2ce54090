"""The process that runs one job. It reads the call from its input and writes lines of JSON."""

import importlib
import json
import os
import sys
import threading
import time
from contextlib import nullcontext
from datetime import date

HEARTBEAT = 0.25  # seconds


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    channel = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # whatever a library prints must not pass for an answer
    lock = threading.Lock()
    progress = {"share": 0.0, "doing": "starting"}

    def send(message: object) -> None:
        line = memoryview(json.dumps(message).encode() + b"\n")
        with lock:
            try:
                while line:
                    line = line[channel.write(line) :]
            except OSError:
                os._exit(1)  # whoever asked is gone

    def beat() -> None:
        while True:
            send(dict(progress))
            time.sleep(HEARTBEAT)

    threading.Thread(target=beat, daemon=True).start()

    from xlmbs.cells.files.file_access import no_files
    from xlmbs.cells.registry import FUNCTIONS
    from xlmbs.cells.scalars.dates import counting_from
    from xlmbs.core.progress import listening
    from xlmbs.jobs.transport import from_json, to_json

    for module in ("xlmbs.functions", request["module"]):
        importlib.import_module(module)
    progress["doing"] = "calculating"
    with (
        nullcontext() if request.get("files") else no_files(),
        counting_from(date.fromisoformat(request["epoch"])),
        listening(lambda share, doing: progress.update(share=float(share), doing=doing)),
    ):
        result = FUNCTIONS[request["name"]](*map(from_json, request["args"]))
    send({"result": to_json(result)})
    os._exit(0)  # a normal exit may abort on the lock that the heartbeat holds
