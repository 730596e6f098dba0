"""Checks a report that has no script: campaign.py PAGE PLOTS TEXT..."""

import sys
from pathlib import Path

from pages import drawn, opened

path, plots, *texts = sys.argv[1:]
with opened(Path(path).as_uri()) as page:
    shown = page.inner_text("main")
    for text in texts:
        assert text in shown, f"{text!r} is not in {shown}"
    assert page.locator("script").count() == 0
    assert page.locator("svg").count() == int(plots), page.locator("svg").count()
    for plot in page.locator("svg").all():
        widths = plot.locator(".line, rect").evaluate_all(
            "all => all.map(it => it.getBBox().width)"
        )
        assert any(widths) or plot.locator(".dots").count() > 0, "a plot is empty"
    light = page.screenshot()
    page.emulate_media(color_scheme="dark")
    drawn(page)
    assert page.screenshot() != light
    page.set_viewport_size({"width": 380, "height": 800})
    drawn(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
