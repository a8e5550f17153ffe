import asyncio
import json
import os
import sys

import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.codecs.files import wav_bytes
from hearline.errors import HearlineError
from hearline.gateway.config.settings import Settings
from hearline.gateway.loadtest import report
from tests.gateway.rig import gateway_with
from tests.gateway.rtp.streams import quiet
from tests.samples import GRAMMAR, TEXT, WAV, shipped_recognizer


def load(*arguments, **settings):
    """Against a server of its own, whose HTTP address stands for {http}."""

    async def run():
        gateway = gateway_with(
            Settings(sip_port=0, mrcp_port=0, http_port=0, **settings), shipped_recognizer()
        )
        await gateway.start()
        try:
            given = [str(each).format(http=f"http://127.0.0.1:{gateway.http_port}") for each in arguments]
            command = ["load", f"sip:127.0.0.1:{gateway.sip_port}", "--ramp", "0", "--timeout", "60", *given]
            return await asyncio.to_thread(CliRunner().invoke, build_app(), command)
        finally:
            await gateway.stop()

    return asyncio.run(run())


def test_it_reports_accuracy_latency_refusals_and_the_servers_counters(tmp_path):
    (tmp_path / "silent.wav").write_bytes(wav_bytes(quiet(500)))
    (tmp_path / "manifest.tsv").write_text(
        f"audio\ttext\n{WAV}\t{TEXT}\n{WAV}\tother words\nsilent.wav\tno\n"
    )
    watching = ["--metrics", "{http}/metrics", *["--pid", os.getpid()] * (sys.platform == "linux")]
    run = load(tmp_path, "-g", GRAMMAR, "-n", 3, "--seconds", 9, "--json", *watching, limits={"calls": 2})
    assert run.exit_code == 0, run.output
    figures = json.loads(run.stdout)
    assert (figures["calls_up"], figures["refused"], figures["failures"]) == (2, 1, {})
    assert figures["statuses"] == {"match": figures["recognitions"]}
    assert 0 < figures["accuracy"] < 1
    assert 0 <= figures["result_ms"]["p50"] <= figures["result_ms"]["max"]
    assert figures["lost_packets"] == 0 < figures["server_cores"]
    assert figures["packets"] > 400
    assert "2 of 3 in pcmu; 1 refused with 503, 0 failed" in report.table(figures)


def test_calls_that_fail_are_named_and_set_the_status():
    run = load("-n", 2, "-g", "builtin:speech/nonsense")
    assert run.exit_code == 1
    assert "0 of 2 in pcmu; 0 refused with 503, 2 failed" in run.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--metrics", "{http}/nothing"], "cannot read the metrics"),
        (["--metrics", "metrics"], "not a URL"),
        (["--pid", 2**30], "no process"),
        (["missing.tsv"], "missing.tsv"),
    ],
)
def test_a_bad_input_is_named_before_any_call(arguments, cause):
    error = load(*arguments).exception
    assert isinstance(error, HearlineError)
    assert cause in str(error)
