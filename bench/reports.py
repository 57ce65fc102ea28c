"""Renders reports in headless Chromium, and fails on any console error or network request.

The cases fit real data. Any argument that ends in .html is a report to check as it is. Screenshots go to
$KRIG_PICTURES, by default a new temporary folder. Chromium is $CHROMIUM, or else found on the path.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Model, co2, krig, report, run
from playwright.sync_api import Page, sync_playwright

FOLDER = Path(os.environ.get("KRIG_PICTURES") or tempfile.mkdtemp(prefix="krig-reports-"))

# The titles of the panels that are on show, and all of one colour in the middle.
BLANK = """() => [...document.querySelectorAll("figure:not([hidden]) canvas")].filter((canvas) => {
    const pen = new OffscreenCanvas(100, 100).getContext("2d");
    pen.drawImage(canvas, canvas.width / 4, canvas.height / 20, canvas.width / 2, canvas.height * 0.7, 0, 0, 100, 100);
    return new Set(new Uint32Array(pen.getImageData(0, 0, 100, 100).data.buffer)).size < 2;
}).map((canvas) => canvas.ariaLabel)"""


def exercise(page: Page) -> list[str]:
    """Use each task's button and each slider, and point at each panel."""
    faults, tips = [], 0
    for button in page.locator("nav button").all()[::-1] or [None]:
        if button:
            button.click()
        for slider in page.locator("input:visible").all():
            before = slider.locator("..").inner_text()
            slider.press("End")
            if slider.locator("..").inner_text() == before:
                faults.append(f"a slider stays at {before}")
            slider.press("Home")
        faults += [f"nothing is drawn in {title}" for title in page.evaluate(BLANK)]
    for canvas in page.locator("canvas:visible").all():
        canvas.hover()
        tip = page.locator("#tip").text_content() or ""
        tips += bool(tip)
        if "NaN" in tip or "undefined" in tip:
            faults.append(f"the pointer says {tip!r}")
    return faults if tips else [*faults, "no panel answers the pointer"]


def render(path: Path, *texts: str) -> None:
    """Check a report, which must show the texts, and save a screenshot."""
    faults: list[str] = []
    address = path.resolve().as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: faults.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: sys.exit(f"{path}: {error}"))
        page.on("dialog", lambda dialog: sys.exit(f"{path}: a script opened a dialog: {dialog.message}"))
        page.on("request", lambda r: None if r.url == address else faults.append(f"request: {r.url}"))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        page.screenshot(path=FOLDER / f"{path.stem}.png", full_page=True)
        faults += exercise(page)
        faults += [f"{text} is not shown" for text in texts if text not in page.inner_text("body")]
        panels = page.locator("canvas:visible").count()
        browser.close()
    if faults:
        sys.exit("\n".join(f"{path}: {fault}" for fault in faults))
    report(path.stem, f"{path.stat().st_size / 1e6:.2f} MB, {panels} panels", str(FOLDER / f"{path.stem}.png"))


def show(name: str, model: Model, *flags: str) -> None:
    path = FOLDER / f"{name}.html"
    krig("report", model.path, "-o", str(path), *flags)
    render(path, *(y.strip() for y in model.summary["y"]))


def carbon() -> None:
    table = co2()
    years = pd.to_timedelta((table.t - 1970) * 365.2425, unit="D")
    table = pd.DataFrame({"month": (pd.Timestamp(0) + years).dt.date, "CO₂": table.y})
    kernel = "--kernel=rbf(length~50y) + rbf(length~100y) * periodic(period=1y) + matern32(length~1y)"
    show("carbon", Model(table, kernel, y="CO₂"), "--units=CO₂=ppm")


def modis() -> None:
    kernel = "--kernel=matern32(metric=full) + matern12(metric=full)"
    show("modis", Model(pd.read_csv(DATA / "modis/train.csv"), "--mean=linear", kernel, y="temp"), "--units=temp=°C")


def alboran() -> None:
    path, filled = FOLDER / "alboran.html", FOLDER / "alboran.nc"
    krig("fill", str(DATA / "alboran/sst.nc"), "--var=SST", "--mask=mask", "-o", str(filled), f"--report={path}")
    render(path, "14 May 2017")


def precipitation() -> None:
    flags = ["--x=lon,lat", "--kernel=matern32(length=field(), sd=field())", "--noise=field()"]
    show("precipitation", Model(pd.read_csv(DATA / "precipitation/patch_train.csv"), *flags, y="december_mm"))


def jura() -> None:
    table = pd.read_csv(DATA / "soil/jura_train.csv")
    show("jura", Model(table, "--x=Xloc,Yloc", "--transform=log", y="Cd,Ni,Zn"), "--units=Xloc=km,Yloc=km")


def concrete() -> None:
    table = pd.read_csv(DATA / "uci/concrete.csv")
    show("concrete", Model(table, "--kernel=matern32", y=table.columns[-1]))


def markup() -> None:
    """Names that look like HTML must show as text."""
    x = np.linspace(0, 6, 40)
    name = "<script>alert(1)</script>"
    show("markup", Model(pd.DataFrame({"<img src=x onerror=alert(2)>": x, name: np.sin(x)}), "--kernel=rbf", y=name))


FOLDER.mkdir(parents=True, exist_ok=True)
if pages := [Path(argument) for argument in sys.argv[1:] if argument.endswith(".html")]:
    for given in pages:
        render(given)
else:
    run([carbon, modis, alboran, precipitation, jura, concrete, markup])
