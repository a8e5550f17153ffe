import asyncio
import json
import socket

import pytest
from typer.testing import CliRunner

from hearline.cli.demo import SAMPLES
from hearline.cli.main import build_app
from tests.gateway.client.fake_server import standing_in
from tests.gateway.sip.harness import real_time

WAV, G729, GRAMMAR = (str(SAMPLES / f"transfer.{ending}") for ending in ("wav", "g729", "grxml"))


def call(*arguments):
    return CliRunner().invoke(build_app(), ["call", *arguments], catch_exceptions=False)


def objects(run):
    return [json.loads(line) for line in run.stdout.splitlines()]


@real_time
async def test_result_goes_to_stdout_and_the_exchange_to_stderr():
    async with standing_in() as server:
        options = ["--codec", "PCMA", "--threshold", "0.3", "-H", "no-input-timeout: 70"]
        run = await asyncio.to_thread(call, server.uri, WAV, "-g", GRAMMAR, *options)
    assert (run.exit_code, run.stdout) == (0, f'{WAV}: "one" = "1" (confidence 0.97)\n')
    assert "RECOGNITION-COMPLETE" in run.stderr
    assert server.packets[0].payload_type == 8
    headers = server.requests[1].headers
    assert (headers.get("Confidence-Threshold"), headers.get_all("No-Input-Timeout")) == ("0.3", ["70"])


@real_time
async def test_bad_inputs_do_not_stop_the_good_ones():
    async with standing_in() as server:
        inputs = ["missing.wav", G729, "--keys", "1x", "--keys", "12"]
        run = await asyncio.to_thread(call, server.uri, *inputs, "-g", GRAMMAR, "--json")
    assert run.exit_code == 1
    assert [each["status"] for each in objects(run)] == ["error", "match", "error", "match"]
    assert objects(run)[1]["grammar"] == GRAMMAR
    assert "missing.wav" in run.stderr
    assert (server.packets[0].payload_type, server.packets[0].payload) == (
        18,
        (SAMPLES / G729).read_bytes()[:20],
    )


@pytest.mark.parametrize(
    ("grammar", "settings", "cause"),
    [
        ("missing.grxml", {}, "missing.grxml: cannot read the grammar"),
        (GRAMMAR, {"is_full": True}, "503 Service Unavailable (all ports are busy)"),
        (GRAMMAR, {"refused_method": "DEFINE-GRAMMAR"}, "407 005 grammar-compilation-failure: line 3 is odd"),
        ("builtin:speech/odd", {"refused_method": "RECOGNIZE"}, "answered RECOGNIZE with 407"),
        (GRAMMAR, {"mrcp_port": 0}, "gave no speechrecog channel"),
    ],
)
@real_time
async def test_failure_gives_an_error_for_each_input_and_one_message(grammar, settings, cause):
    async with standing_in() as server:
        vars(server).update(settings)
        run = await asyncio.to_thread(call, server.uri, WAV, WAV, "-g", grammar, "--json")
    assert run.exit_code == 1
    assert [cause in each["error"] for each in objects(run)] == [True, True]
    assert run.stderr.count(cause) == 1


@pytest.mark.parametrize(
    ("transport", "kind", "cause"),
    [("udp", socket.SOCK_DGRAM, "no answer to INVITE"), ("tcp", socket.SOCK_STREAM, "cannot connect to")],
)
def test_nobody_there(transport, kind, cause):
    with socket.socket(type=kind) as deaf:
        deaf.bind(("127.0.0.1", 0))
        uri = f"127.0.0.1:{deaf.getsockname()[1]}"
        run = call(uri, WAV, "-g", GRAMMAR, "--transport", transport, "--timeout", "0.2")
    assert run.exit_code == 1
    assert cause in run.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["sip:server.invalid"],
        ["http://server.invalid/", WAV],
        ["sips:server.invalid", WAV],
        ["sip:server.invalid", WAV, "--codec", "mp3"],
        ["sip:server.invalid", WAV, "-H", "nonsense"],
        ["sip:server.invalid", WAV, "--speed", "nan"],
    ],
)
def test_usage_errors(arguments):
    assert call(*arguments, "-g", GRAMMAR).exit_code == 2
