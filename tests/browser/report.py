"""Uses a report as a person would, for `tests/reports.rs`: report.py CHECK FILE [ARGUMENT]..."""

import math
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

# Notes the times that each dashed level of the pointing error spans, and the labels of limits.
NOTE_STROKES = """() => {
  const pen = document.querySelector("#pointing-error canvas").getContext("2d");
  const width = document.querySelector("#pointing-error .u-over").clientWidth;
  const { beginPath, lineTo, fillText } = CanvasRenderingContext2D.prototype;
  Object.assign(window, { levels: new Set(), labels: [] });
  let points = [];
  pen.beginPath = () => (points = []) && beginPath.call(pen);
  pen.lineTo = (x, y) => {
    points.push(Math.round((80 * x) / width));
    const isDashed = pen.getLineDash().length > 0;
    if (isDashed && points.length === 2 && points[0] < points[1]) levels.add(points.join(" "));
    lineTo.call(pen, x, y);
  };
  pen.fillText = (text, x, y) => {
    if (text.startsWith("required")) labels.push(text);
    fillText.call(pen, text, x, y);
  };
}"""


def ranges(page: Page) -> set[tuple[float, ...]]:
    """The time ranges that the plots show. The ground track is not over time."""
    plots = page.locator(".uplot:not(#ground-track *)")
    texts = plots.evaluate_all("plots => plots.map(plot => plot.dataset.range)")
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


def click_at(page: Page, chart: str, share: float) -> None:
    area = page.locator(f"#{chart} .u-over").first
    box = area.bounding_box()
    assert box
    area.click(position={"x": share * box["width"], "y": 30})


def follows_modes(url: str) -> None:
    """For `fixtures/two-stays.toml`: its limit, its lane of modes, a pin, and a drag by touch."""
    with opened(url) as page:
        page.evaluate(NOTE_STROKES)
        page.emulate_media(color_scheme="dark")
        drawn(page)
        levels, labels = page.evaluate("[[...levels], labels]")
        assert (levels, labels) == (["25 40", "65 80"], ["required 0.3 deg"]), (levels, labels)

        for time, mode in ((10, "slew"), (30, "hold"), (50, "slew")):
            click_at(page, "timeline", time / 80)
            assert page.locator(".lane").first.inner_text() == f"mode: {mode}"
        page.locator("#body-rate .u-over").hover(position={"x": 5, "y": 30})
        pose = page.locator("#attitude output").inner_text()
        assert abs(float(pose.split()[-2]) - 50) < 0.4, pose
        page.get_by_role("button", name="Unpin").click()
        page.locator("#body-rate .u-over").hover(position={"x": 5, "y": 30})
        assert float(page.locator("#attitude output").inner_text().split()[-2]) < 1

        # The larger slew is the second, and so is the peak.
        for stay in ((65, 80), (25, 40)):
            page.get_by_role("link", name="Holds").click()
            assert ranges(page) == {stay}, ranges(page)

        page.get_by_role("button", name="Whole run").click()
        box = page.locator("#pointing-error .u-over").bounding_box()
        assert box
        screen = page.context.new_cdp_session(page)
        for kind, share in (("touchStart", 0.25), ("touchMove", 0.4), ("touchMove", 0.5)):
            finger = {"x": box["x"] + share * box["width"], "y": box["y"] + 50}
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        drawn(page)
        ((start, stop),) = ranges(page)
        assert abs(start - 20) < 0.5 and abs(stop - 40) < 0.5, (start, stop)


def bounds_a_spinner(url: str) -> None:
    """The readout of the rate about x holds 0.1 rad/s times cos 5t, its closed form."""
    with opened(url) as page:
        for tenths in range(7, 30_000, 997):
            page.get_by_role("slider").fill(f"{tenths / 10 + 0.01:.2f}")
            text = page.locator("#body-rate output").first.inner_text()
            ends = [float(end) for end in text.replace("\N{MINUS SIGN}", "-").split(" to ")]
            rate = math.degrees(0.1 * math.cos(tenths / 2))
            assert ends[0] - 0.1 <= rate <= ends[-1] + 0.1, (tenths, rate, text)


def draws(url: str) -> None:
    """Prints how long the page took from its request until every plot was on the screen."""
    with opened(url) as page:
        print(f"{page.evaluate('performance.now()') / 1000:.2f} s")


if __name__ == "__main__":
    check, file, *arguments = sys.argv[1:]
    checks: list[Callable[..., None]] = [works, turns, zooms_to, says, spikes, draws]
    checks += [follows_modes, bounds_a_spinner]
    {function.__name__: function for function in checks}[check](
        Path(file).resolve().as_uri(), *arguments
    )
