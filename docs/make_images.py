"""Make the README's two pictures from simulated data: python docs/make_images.py

It needs the `test` extra, and chromium on the PATH.
"""

import asyncio
import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import station
from station.tui.app import StationApp
from station.tui.state.reviewing import Reviewing

IMAGES = Path(__file__).resolve().parent / "images"
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
# The verdict and the first curves, without the tables between them
EXCERPT = (
    "#verdict > :nth-child(n+4), #measured-against-modelled > p { display: none } h2 { margin-top: 22px }"
)


async def review_screen(run: station.Run) -> str:
    app = StationApp(reviewing=Reviewing.open(run))
    async with app.run_test(size=(150, 34)) as pilot:
        await pilot.pause(1)
        await pilot.press("c", "c")
        await pilot.pause(2)
        svg = app.export_screenshot(title="ldmos demo")
    # Textual's picture asks the web for its font.
    return re.sub(r"@font-face\s*{.*?}", "", svg, flags=re.DOTALL).replace("Fira Code", "DejaVu Sans Mono")


def main() -> None:
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("This needs chromium on the PATH.")
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run = station.demo()
        terminal = asyncio.run(review_screen(run))
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=chromium, args=OFFLINE)
            page = browser.new_page(viewport={"width": 1280, "height": 860})
            page.set_content(f'<body style="margin:0">{terminal}')
            page.locator("svg").screenshot(path=IMAGES / "terminal.png", omit_background=True)
            page.goto(run.report.resolve().as_uri())
            page.add_style_tag(content=EXCERPT)
            page.screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    main()
