"""The console in headless Chromium, against a real server."""

import asyncio
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.gateway.rig import Rig
from tests.reference import program
from tests.samples import GRAMMAR, shipped_recognizer

PATIENCE_MS = 120_000  # only a failing test waits this long
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--use-fake-ui-for-media-stream",
    "--use-fake-device-for-media-stream",
]


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS, timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def server(browser):
    with Rig(asyncio.new_event_loop(), shipped_recognizer(), fetch={"allowed_hosts": ()}) as rig:
        yield rig


@pytest.fixture
def visit(browser):
    """A test fails if a script throws, the policy is broken, or another site is asked for anything."""
    context, faults = browser.new_context(timezone_id="Asia/Kolkata"), []
    context.set_default_timeout(PATIENCE_MS)

    def open_page(rig, path=""):
        page, home = context.new_page(), f"http://127.0.0.1:{rig.gateway.http_port}/"
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "console", lambda line: re.search("Security Policy|Trusted", line.text) and faults.append(line)
        )
        page.on(
            "request",
            lambda request: request.url.removeprefix("blob:").startswith(home) or faults.append(request),
        )
        page.goto(home + path)
        expect(page.locator("#server")).not_to_have_text("Connecting")
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def page(visit, server):
    page = visit(server)
    expect(page.get_by_label("Grammar text")).to_have_value(GRAMMAR.read_text())
    return page
