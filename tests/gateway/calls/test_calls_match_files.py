"""Real speech through real SIP, MRCP and RTP sockets gets what `hearline recognize` gets.

Both have the default threshold, and the calls the default timeouts.
"""

import asyncio
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import read_audio, wav_bytes
from hearline.gateway.client import Client
from hearline.gateway.config.settings import Settings
from hearline.manifest import OUT_OF_GRAMMAR, read_manifest
from tests.gateway.rig import gateway_with
from tests.reference import shared

SETS = ("digits", "commands", "spelling", "digit-strings", "orders", "calls")
CLIPS_PER_SET = 2
SPEED = 4


@pytest.fixture
def clips(tmp_path):
    """Each set's clips by its grammar.

    A line stays open after the speech, so the files get a second of that silence too. Otherwise the two
    would hear different endings, and a clip on the edge between two sentences could fall either way.
    """
    chosen = {}
    for name in SETS:
        folder = shared(f"speech/{name}")
        rows = [row for row in read_manifest(folder / "manifest.tsv") if row.text != OUT_OF_GRAMMAR]
        paths = chosen[folder / "grammar.grxml"] = []
        for row in rows[:: len(rows) // CLIPS_PER_SET][:CLIPS_PER_SET]:
            paths.append(tmp_path / f"{name}-{row.audio.name}")
            paths[-1].write_bytes(wav_bytes(np.pad(read_audio(row.audio).pcm, (0, SAMPLE_RATE))))
    return chosen


def from_files(grammar, paths, codec):
    options = ["--grammar", grammar, "--codec", codec.name, "--json"]
    run = CliRunner().invoke(build_app(), ["recognize", *map(str, [*paths, *options])])
    assert run.exit_code == 0, run.output
    return [(each["status"], each["text"]) for each in map(json.loads, run.stdout.splitlines())]


async def from_a_call(client, grammar, path, codec):
    payloads = codec.packets(read_audio(path).pcm)
    async with client.call(codec) as call:
        uri = await call.define_grammar("set", grammar.read_bytes())
        outcome = await call.recognize([uri], payloads, speed=SPEED)
    assert [event.name for event in outcome.events] == ["START-OF-INPUT"], path
    return outcome.result.status, outcome.result.to_json()["text"]


async def from_calls(clips, codec):
    gateway = gateway_with(Settings(sip_port=0, mrcp_port=0, http_port=0))
    await gateway.start()
    try:
        async with Client(f"sip:127.0.0.1:{gateway.sip_port}", timeout=60) as client:
            calls = [
                from_a_call(client, grammar, path, codec) for grammar in clips for path in clips[grammar]
            ]
            return await asyncio.gather(*calls)
    finally:
        await gateway.stop()


@pytest.mark.parametrize("name", ["pcmu", "pcma", "gsm", "g729"])
def test_calls_hear_what_files_hear(clips, name):
    codec = CODECS[name]
    if not codec.can_encode():
        pytest.skip("needs libbcg729 to encode G.729")
    expected = [text for grammar, paths in clips.items() for text in from_files(grammar, paths, codec)]
    assert len(expected) == len(SETS) * CLIPS_PER_SET
    assert sum(status == "match" for status, _ in expected) > len(expected) / 2
    assert asyncio.run(from_calls(clips, codec)) == expected
