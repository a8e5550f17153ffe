"""What a channel tells of its grammars, and remembers of them."""

import json
from urllib.request import urlopen

from tests.mrcp.harness import abnf, instances
from tests.mrcp.speechrecog.test_enrollment import URI, LiveCall
from tests.recognizer.enrollment.voice import library_at


def test_each_call_shows_its_grammars_warnings_and_the_log_has_them_once(rig, caplog):
    for call in (rig.call(), rig.call()):
        for _ in range(2):
            call.recognize(abnf("shown | on $main calls"), {"Content-Id": "menu"})
            call.ask("STOP")
    with urlopen(f"http://127.0.0.1:{rig.gateway.http_port}/v1/calls") as response:
        (first,), (second,) = (each["notes"] for each in json.load(response)["live"])
    assert first == second
    assert first.startswith("grammar session:menu, line 5: ")
    assert caplog.messages.count(first) == 1


def test_a_url_means_the_personal_grammar_on_the_channel_that_enrolled_in_it(tmp_path):
    call = LiveCall(library_at(tmp_path / "voices.db"))
    call.start(Num_Min_Consistent_Pronunciations=1)
    call.take("savings")
    call.send("END-PHRASE-ENROLLMENT")
    assert (instances(call.hears("savings", body=URI)), call.fetches) == (["savings"], [])
