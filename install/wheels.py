"""Make a folder from which a Windows PC installs xlmbs with no network. Any system with pip can make it."""

import argparse
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
# pip judges what a package needs by the system that it runs on, so what ours need on Windows alone is named.
ON_WINDOWS = ["colorama", "pywin32", "tzdata"]


def pip(*arguments: str | Path) -> None:
    if subprocess.call([sys.executable, "-m", "pip", "--quiet", *arguments]):
        sys.exit("The folder is not complete; pip's message is above.")


def main() -> None:
    project = tomllib.loads((HERE.parent / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", default="3.13", help="the version on the PC; default 3.13")
    parser.add_argument(
        "--extra",
        action="append",
        default=[],
        choices=sorted(extras.keys() - {"test", "lint"}),
        help="may be repeated",
    )
    chosen = parser.parse_args()
    if not re.fullmatch(r"3\.[1-9][0-9]", chosen.python):
        parser.error("--python needs a version such as 3.13")
    if chosen.folder.resolve() == HERE:
        parser.error("choose another folder than the installer's own")

    wanted = [*project["dependencies"], *(line for extra in chosen.extra for line in extras[extra])]
    target = ["--platform", "win_amd64", "--python-version", chosen.python, "--only-binary", ":all:"]
    pip(
        "download",
        "--dest",
        chosen.folder,
        *target,
        *(line.partition(";")[0] for line in wanted),
        *ON_WINDOWS,
    )
    for earlier in chosen.folder.glob("xlmbs-*.whl"):
        earlier.unlink()
    pip("wheel", "--no-deps", "--wheel-dir", chosen.folder, HERE.parent)
    for script in ("install.cmd", "uninstall.cmd"):
        shutil.copyfile(HERE / script, chosen.folder / script)
    (chosen.folder / "python-version.txt").write_bytes(f"{chosen.python}\r\n".encode())
    print(f"Copy {chosen.folder} to a PC with Python {chosen.python}, and double-click its install.cmd.")


if __name__ == "__main__":
    main()
