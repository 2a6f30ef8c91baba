"""Every kind of report fits a telephone and a sheet of paper, as a file on its own."""

import re
from dataclasses import replace

import pytest

from netspectra.caveats import Caveat, Code
from netspectra.results import Mode
from service.report.job import job_report
from service.report.monitor import monitor_report
from tests.web.results import AWKWARD, comparison, identification, job, monitor, trace

LONG = "W" * 200
# Small motions on a large value ask for long tick labels.
PRESSURE = replace(trace(), measured=101325 + trace().measured, fitted=101325 + trace().fitted)
# A4 less the margins, in CSS pixels.
PAPER_WIDTH = 673
# Text that reaches beyond the window, and is not in a table that can be scrolled.
CUT_OFF = """() => [...document.querySelectorAll("main *")]
    .filter((each) => !each.children.length && each.textContent)
    .filter((each) => matchMedia("print").matches || !each.closest(".table"))
    .filter((each) => {
        const { left, right } = each.getBoundingClientRect();
        return left < 0 || right > document.documentElement.clientWidth + 1;
    })
    .map((each) => each.textContent)"""

REPORTS = {
    "identification": lambda: identification(
        [replace(PRESSURE, channel=LONG), trace(channel=AWKWARD)],
        job=job(labels={"note": LONG}),
        warnings=(Caveat(Code.MOMENTS_UNAVAILABLE, LONG),),
        modes=(Mode(-0.3 + 4j, 1, {LONG: 1, AWKWARD: -1}),),
        diagnostics={"noise": {LONG: 0.1}},
    ),
    "comparison": lambda: job_report(comparison(), {}),
    "monitor": lambda: monitor_report(
        *monitor([("learning", 3)] * 3 + [("changed", 2.7)], name=LONG[:100])
    ),
}


@pytest.mark.parametrize("kind", REPORTS)
def test_nothing_is_cut_off_on_a_telephone_or_on_paper(kind, page, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(REPORTS[kind](), encoding="utf-8")
    page.goto(path.as_uri())
    for media, width in (("screen", 320), ("print", PAPER_WIDTH)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(CUT_OFF) == [], media
        assert page.evaluate("document.documentElement.scrollWidth") <= width, media
    sheets = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
    assert 1 <= sheets <= 3
