"""Uses a report as a person would, for `tests/reports.rs`: report.py CHECK FILE [ARGUMENT]..."""

import sys
from collections.abc import Callable
from pathlib import Path

from pages import drawn, opened
from playwright.sync_api import Locator, Page

# The columns of a canvas that have a coloured pixel in its top quarter, and none that are grey.
COLOURED_COLUMNS = """canvas => {
  const pen = canvas.getContext("2d");
  const { data, width } = pen.getImageData(0, 0, canvas.width, canvas.height / 4);
  const columns = new Set();
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3] > 100 && data[i + 2] > data[i] + 100) columns.add((i / 4) % width);
  }
  return [...columns].map(column => column + canvas.getBoundingClientRect().left);
}"""


def ranges(page: Page) -> set[tuple[float, ...]]:
    """The time ranges that the plots show."""
    texts = page.locator(".uplot").evaluate_all("plots => plots.map(plot => plot.dataset.range)")
    return {tuple(map(float, text.split())) for text in texts}


def picture(canvas: Locator) -> str:
    return str(canvas.first.evaluate("canvas => canvas.toDataURL()"))


def works(url: str, *titles: str) -> None:
    """It has these charts, and lacks those marked with `!`. Links, zoom and slider work."""
    with opened(url) as page:
        shown = page.locator("figure:visible h3").all_inner_texts()
        for title in titles:
            assert (title.lstrip("!") in shown) != title.startswith("!"), (title, shown)

        rows = page.locator(".verdicts tbody tr")
        assert rows.count() > 0
        for row in rows.all():
            row.locator("a").click()
            assert page.locator("figure:target").is_visible()

        page.locator(".u-over").first.dblclick()
        drawn(page)
        ((_, end),) = ranges(page)
        chart = page.locator("figure:has(.panel)").first
        before = picture(chart.locator("canvas"))
        area = chart.locator(".u-over").first
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        assert box
        area.drag_to(
            area,
            source_position={"x": box["width"] / 4, "y": 50},
            target_position={"x": box["width"] / 2, "y": 50},
            steps=4,
        )
        drawn(page)
        ((start, stop),) = ranges(page)
        assert abs(start / end - 0.25) < 0.01 and abs(stop / end - 0.5) < 0.01, (start, stop)
        assert picture(chart.locator("canvas")) != before
        page.get_by_role("button", name="Whole run").click()
        assert ranges(page) == {(0, end)}

        readouts, scene = page.locator(".legend output"), page.locator("#attitude output")
        values, pose = readouts.all_inner_texts(), scene.inner_text()
        page.get_by_role("slider").press("Home")
        assert page.locator("#toolbar output").inner_text().startswith("t = 0 ")
        assert readouts.all_inner_texts() != values and scene.inner_text() != pose

        page.get_by_label("Plot any field").select_option("sim/truth.attitude")
        assert page.locator("#explorer .legend output").count() == 4

        page.emulate_media(color_scheme="dark")
        page.set_viewport_size({"width": 375, "height": 700})
        drawn(page)
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def turns(url: str) -> None:
    """The slider turns the spacecraft."""
    with opened(url) as page:
        before = picture(page.locator("#attitude canvas"))
        page.get_by_role("slider").press("Home")
        assert picture(page.locator("#attitude canvas")) != before


def zooms_to(url: str, requirement: str, start: str, stop: str) -> None:
    """The link of a verdict shows the time that it judges."""
    with opened(url) as page:
        page.get_by_role("link", name=requirement).click()
        drawn(page)
        assert ranges(page) == {(float(start), float(stop))}


def says(url: str, *selectors_and_texts: str) -> None:
    """Each element holds the text that follows its selector, and no text became an element."""
    with opened(url) as page:
        for selector, text in zip(selectors_and_texts[::2], selectors_and_texts[1::2], strict=True):
            found = page.locator(selector).all_text_contents()
            assert any(text in content for content in found), (selector, text, found)
        assert page.locator("body > *").count() == 5


def spikes(url: str, chart: str, share: str) -> None:
    """The first line of `chart` reaches high at that share of the run, and nowhere else."""
    with opened(url) as page:
        columns = page.locator(f"#{chart} canvas").first.evaluate(COLOURED_COLUMNS)
        box = page.locator(f"#{chart} .u-over").first.bounding_box()
        assert box and columns
        assert all(abs(x - box["x"] - float(share) * box["width"]) < 3 for x in columns), columns


def draws(url: str) -> None:
    """Prints how long the page took from its request until every plot was on the screen."""
    with opened(url) as page:
        print(f"{page.evaluate('performance.now()') / 1000:.2f} s")


if __name__ == "__main__":
    check, file, *arguments = sys.argv[1:]
    checks: list[Callable[..., None]] = [works, turns, zooms_to, says, spikes, draws]
    {function.__name__: function for function in checks}[check](
        Path(file).resolve().as_uri(), *arguments
    )
