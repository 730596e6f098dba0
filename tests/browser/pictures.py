"""Makes the pictures in docs/ from real runs: pictures.py PATH_TO_POLHODE"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import opened

DOCS = Path(__file__).resolve().parents[2] / "docs"


def photograph(page_file: Path, last: str, picture: str) -> None:
    """From the top of the page to the end of the element `last`."""
    with opened(page_file.as_uri(), width=1000, pixel_ratio=1.5) as page:
        page.add_style_tag(content="#toolbar, header dl { display: none }")
        box = page.locator(last).bounding_box()
        assert box
        height = box["y"] + box["height"] + 9
        page.screenshot(
            path=DOCS / picture,
            full_page=True,
            clip={"x": 0, "y": 0, "width": 1000, "height": height},
        )


def main(polhode: Path) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for stack in ("wheel-failure", "smc-faulty", "asmc-faulty"):
            command = [polhode, "run", stack, "--in-process", "--out", stack]
            subprocess.run(command, cwd=folder, check=True)
        subprocess.run([polhode, "compare", "smc-faulty", "asmc-faulty"], cwd=folder, check=True)
        photograph(folder / "wheel-failure/report.html", "#pointing-error", "wheel-failure.png")
        photograph(folder / "compare.html", "#pointing-error", "compare.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
