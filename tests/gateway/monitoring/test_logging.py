import json

from hearline.gateway.monitoring.logging import JsonFormatter
from tests.gateway.rig import eventually
from tests.gateway.served import await_keys, press


def lines_of_a_call(rig, caplog):
    call = rig.call()
    await_keys(call, **{"Logging-Tag": 'menu "é"'})
    assert press(call, "9753") == "9753"
    call.request("BYE")
    eventually(lambda: "ended after" in caplog.text)
    lines = [
        JsonFormatter(2).format(record) for record in caplog.records if record.name.startswith("hearline")
    ]
    assert not any("\n" in line for line in lines)
    return call, [json.loads(line) for line in lines]


def test_a_json_line_has_the_call_its_tag_and_the_outcome_but_not_the_input(rig, caplog):
    call, (started, result, ended) = lines_of_a_call(rig, caplog)
    assert {(line["call_id"], line["worker"]) for line in (started, result, ended)} == {(call.call_id, 2)}
    assert result["logging_tag"] == ended["logging_tag"] == 'menu "é"'
    assert (result["method"], result["cause"], result["mode"]) == ("RECOGNIZE", "success", "dtmf")
    assert not {"text", "meaning"} & result.keys()
    assert "9 7 5 3" not in result["message"]


def test_the_input_is_logged_on_request(serve, caplog):
    _, (_, result, _) = lines_of_a_call(serve(log={"results": True}), caplog)
    assert (result["text"], result["meaning"]) == ("9 7 5 3", "9753")
