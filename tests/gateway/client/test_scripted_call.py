import asyncio

from hearline.codecs import CODECS
from hearline.codecs.g729 import encoder
from hearline.gateway.client import Client
from hearline.gateway.client.scripted_call import read_grammars, run_scripted_call
from tests.samples import WAV


def test_keys_reach_the_real_gateway_in_several_recognitions(rig):
    results = {}
    client = Client(f"sip:127.0.0.1:{rig.gateway.sip_port}")
    inputs, headers = ["1123#", "90#", "5#"], {"DTMF-Term-Char": "#", "No-Input-Timeout": "30000"}
    asyncio.run(
        run_scripted_call(
            client, ["builtin:dtmf/digits?minlength=2"], inputs, results.__setitem__, headers=headers
        )
    )
    assert [(each.status, each.mode, each.to_json()["meaning"]) for each in results.values()] == [
        ("match", "dtmf", "1123"),
        ("match", "dtmf", "90"),
        ("no-match", "dtmf", None),
    ]


def test_a_personal_grammar_is_left_for_the_server_to_find():
    assert read_grammars(["personal:ann"]) == {"personal:ann": None}


def test_a_file_that_cannot_be_encoded_costs_no_other_input(rig, monkeypatch):
    monkeypatch.setattr(encoder, "_library", lambda: None)
    results, client = {}, Client(f"sip:127.0.0.1:{rig.gateway.sip_port}")
    grammars, g729 = ["builtin:dtmf/digits?length=1"], CODECS["g729"]
    asyncio.run(run_scripted_call(client, grammars, [WAV, "7"], results.__setitem__, codec=g729))
    assert "bcg729" in results[WAV].error
    assert results["7"].status == "match"
