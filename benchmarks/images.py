"""Plots for the docs, drawn as the reports draw them. They need Chromium."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from cefctl.reports.page import Figure, Section, render_page

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def save_image(name: str, figure: Figure) -> None:
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1050, "height": 700})
        page.set_content(render_page("", [Section("", figure=figure)]))
        page.wait_for_selector(".legend")
        page.locator("#figure-0").screenshot(path=IMAGES / name)
