"""Storing a workbook's close in a desk's file. It runs on a thread, so that no call from Excel is long."""

import threading
from pathlib import Path

from xlmbs.cells.values import Grid
from xlmbs.core.errors import Refusal, require
from xlmbs.core.progress import listening
from xlmbs.hosts.desk.adding import add
from xlmbs.hosts.desk.storing import Given


class Closing:
    def __init__(self) -> None:
        # The ranges xlmbs_desk_closes and so on, by the last part of their names.
        self.tables: dict[str, Grid] = {}
        self.outcome = ["refused", "Internal error, please report it: the close could not be stored."]
        self._doing = "storing the close"
        self._done = threading.Event()

    def start(self, file: str, folder: str) -> None:
        """A file that is not named in full lies in `folder`, which is the workbook's."""
        threading.Thread(target=self._store, args=(file, folder), daemon=True).start()

    def progress(self, seconds: float) -> str:
        return "" if self._done.wait(seconds) else self._doing

    def _store(self, file: str, folder: str) -> None:
        try:
            path = Path(folder or "", file.strip('"'))
            require(
                path.is_absolute(),
                "xlmbs_desk_file: give the file's full path, or save the workbook on a drive",
            )
            require(
                not file.strip('"').replace("/", "\\").startswith("\\\\"),
                "xlmbs_desk_file: give the share a drive letter",
            )
            given = Given()
            given.read_workbook(self.tables)
            with listening(lambda share, doing: setattr(self, "_doing", f"{share:.0%} {doing}")):
                added = add(path, given)
            said = [
                *added.problems,
                *added.checks,
                *added.notes,
                *(f"{where} is not used" for where, _ in given.unused),
            ]
            self.outcome = [
                "stored",
                "\n".join([f"The close is in {path.name}. Please note:", *said[:6]])[:900] * bool(said),
            ]
        except Refusal as refusal:
            self.outcome = ["refused", str(refusal)]
        finally:
            self._done.set()
