"""Write the shipped workbooks with their values: python workbooks/build.py [NAME ...] [--pictures FOLDER]."""

import argparse
import io
import re
import subprocess
import tempfile
import zipfile
from pathlib import Path

from xlmbs.core.disk import write_atomically
from xlmbs.example_workbooks import builders, computed, is_uncalculated


def draw(name: str, content: bytes, folder: Path) -> None:
    """A PNG of each sheet, by LibreOffice. It gets the values alone, as it may lack our functions."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, f"{name}.xlsx")
        with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(copy, "w") as target:
            for part in source.namelist():
                data = source.read(part)
                if part.startswith("xl/worksheets/sheet"):
                    data = re.sub(rb"<f[ >].*?</f>", b"", data, flags=re.DOTALL)
                target.writestr(part, data)
        profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
        convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", scratch, str(copy)]
        subprocess.run(convert, check=True, capture_output=True)
        subprocess.run(
            ["pdftoppm", "-r", "110", "-png", str(copy.with_suffix(".pdf")), str(folder / name)], check=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--pictures", type=Path)
    arguments = parser.parse_args()
    for name in arguments.names or builders():
        result = computed(name)
        if result.errors:
            raise SystemExit("\n".join(f"{name}: {error}" for error in result.errors[:10]))
        content = builders()[name]() if is_uncalculated(name) else result.content
        write_atomically(Path(__file__).parent / f"{name}.xlsx", content)
        if arguments.pictures:
            draw(name, result.content, arguments.pictures)


if __name__ == "__main__":
    main()
