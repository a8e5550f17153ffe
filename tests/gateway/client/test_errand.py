import asyncio

from hearline.gateway.client import Client
from hearline.gateway.client.errand import read_grammars, run_errand


def test_keys_reach_the_real_gateway_in_several_recognitions(rig):
    results = {}
    client = Client(f"sip:127.0.0.1:{rig.gateway.sip_port}")
    inputs, headers = ["1123#", "90#", "5#"], {"DTMF-Term-Char": "#", "No-Input-Timeout": "30000"}
    asyncio.run(
        run_errand(client, ["builtin:dtmf/digits?minlength=2"], inputs, results.__setitem__, headers=headers)
    )
    assert [(each.status, each.mode, each.to_json()["meaning"]) for each in results.values()] == [
        ("match", "dtmf", "1123"),
        ("match", "dtmf", "90"),
        ("no-match", "dtmf", None),
    ]


def test_a_personal_grammar_is_left_for_the_server_to_find():
    assert read_grammars(["personal:ann"]) == {"personal:ann": None}
