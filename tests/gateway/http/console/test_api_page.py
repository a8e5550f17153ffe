"""The page that shows /openapi.json."""

import json
import os
import shutil
import subprocess

from playwright.sync_api import expect

from tests.gateway.http.console.page import (
    TOKEN,
    fits,
    press,
    unlock,
)
from tests.reference import program
from tests.samples import GRAMMAR, WAV, shipped_recognizer


def test_every_route_is_shown_once_the_token_is_given_and_its_curl_line_works(visit, serve, tmp_path):
    page = visit(serve(shipped_recognizer(), http={"token": TOKEN}, fetch={"allowed_hosts": ()}))
    page.get_by_role("link", name="API").click()
    expect(page.locator("#routes")).to_have_text("The routes are shown once you give the token.")
    unlock(page)
    with page.expect_download() as saved:
        press(page, "Save openapi.json")
    api = json.loads(saved.value.path().read_text())
    routes = [f"{method.upper()} {path}" for path, each in api["paths"].items() for method in each]
    sockets = [f"WebSocket /v1/{name}" for name in ("stream", "jambonz", "vosk")]
    assert sorted(page.locator("section[id] h2").all_text_contents()) == sorted(routes + sockets)
    recognize = page.locator("#post-v1-recognize")
    expect(recognize).to_contain_text("number from 0 to 1; 0.5 by default")
    expect(recognize.locator("dt", has_text="required")).to_have_text(["grammar required", "audio required"])
    recognize.locator("summary").first.click()
    expect(recognize.get_by_text("Seconds from the start of the audio.").first).to_be_visible()
    expect(page.locator("#websocket-v1-stream")).to_contain_text("s16le | f32le | pcmu | pcma")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)

    shutil.copy(WAV, tmp_path / "call.wav")
    shutil.copy(GRAMMAR, tmp_path / "menu.grxml")
    program("curl")
    names = ["post-v1-recognize", "post-v1-parse", "post-v1-grammar-text", "get-v1-calls"]
    for name in names:
        line = page.locator(f"#{name} .curl").text_content() + " --fail --noproxy '*'"
        environment = os.environ | {"TOKEN": TOKEN}
        subprocess.run(line, shell=True, check=True, cwd=tmp_path, env=environment, capture_output=True)
