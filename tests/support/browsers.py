"""Headless Chromium. ONTOLIVE_TEST_SCREENSHOTS names a folder for pictures of what it shows."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)


@contextlib.contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as launched:
        yield launched


@contextlib.contextmanager
def visiting(browser, server):
    """The server's workbench. A script's error, a dialog, or a request to any other address fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1200, "height": 820}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda sent: sent.url.startswith((server.url, "blob:", "data:")) or faults.append(sent.url))
        page.goto(server.url)
        expect(page.locator("#version")).to_contain_text("version")
        yield page
    assert faults == []


def picture(page, name):
    if folder := os.environ.get("ONTOLIVE_TEST_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def ask(page, query):
    page.locator(".CodeMirror").click()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(query)
    page.keyboard.press("Control+Enter")
