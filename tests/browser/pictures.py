"""Makes the pictures in docs/images/ from real runs: pictures.py PATH_TO_POLHODE"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import opened

IMAGES = Path(__file__).resolve().parents[2] / "docs/images"


def photograph(page_file: Path, cards: str, picture: str) -> None:
    """The page's title, and the cards that the selector `cards` picks."""
    with opened(page_file.as_uri(), width=1000, pixel_ratio=1.5) as page:
        hidden = f"#toolbar, header dl, details, .legend output, .card:not({cards})"
        page.add_style_tag(content=f"{hidden} {{ display: none }} main {{ padding-bottom: 4px }}")
        page.locator("main").screenshot(path=IMAGES / picture)


def main(polhode: Path) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for stack in ("wheel-failure", "smc-faulty", "asmc-faulty"):
            command = [str(polhode), "run", stack, "--in-process", "--out", stack]
            subprocess.run(command, cwd=folder, check=True)
        subprocess.run([polhode, "compare", "smc-faulty", "asmc-faulty"], cwd=folder, check=True)
        cards = "#verdicts, #timeline, #pointing-error, #wheel-speed"
        photograph(folder / "wheel-failure/report.html", cards, "wheel-failure.png")
        photograph(folder / "compare.html", "#pointing-error", "compare.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
