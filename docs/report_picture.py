"""Make report.png: the answer and two plots, cut from the report of the springs example.

Run it as: python docs/report_picture.py (it needs the test tools, and chromium on PATH).
"""

import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parent
SPRINGS = DOCS.parent / "examples" / "springs"
CUT = """() => {
    const plots = document.querySelector(".plots");
    const plane = document.querySelector("figure:has([aria-label*='complex plane'])");
    plane.querySelector("figcaption").remove();
    plots.replaceChildren(plots.firstElementChild, plane);
    document.querySelector(".tiles").after(plots);
    for (const rest of document.querySelectorAll("section, footer")) rest.remove();
    Object.assign(plots.style, { margin: "20px 0 0" });
    Object.assign(document.querySelector("main").style, { padding: "20px" });
}"""


def main() -> None:
    with TemporaryDirectory() as directory, sync_playwright() as playwright:
        report = Path(directory) / "report.html"
        command = [Path(sys.executable).with_name("netspectra"), "identify", f"{SPRINGS}.csv"]
        subprocess.run([*command, "--spec", f"{SPRINGS}.json", "--report", report], check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 860, "height": 800}, device_scale_factor=1.5)
        page.goto(report.as_uri())
        page.evaluate(CUT)
        picture = page.locator("main").screenshot()
    # A palette makes the file a third of the size.
    Image.open(BytesIO(picture)).convert("RGB").quantize().save(DOCS / "report.png", optimize=True)


if __name__ == "__main__":
    main()
