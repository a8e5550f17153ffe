"""What real clients need, and the failures that users of other servers have reported."""

from xml.etree import ElementTree

import pytest

from hearline.mrcp.speechrecog.nlsml import NAMESPACE, Dialect
from hearline.mrcp.wire.framer import Framer
from hearline.mrcp.wire.messages import Headers, Request, Response
from tests.mrcp.harness import (
    ANY_KEYS,
    PIN,
    YES_NO,
    Call,
    abnf,
    cause,
    grammar_of,
    hypothesis,
    instances,
    reason,
    srgs,
)


def completion(grammar=YES_NO, text="yes", confidence=0.9, **dialect):
    call = Call(nlsml=Dialect(**dialect))
    assert call.recognize(grammar).state == "IN-PROGRESS"
    call.say(text, confidence=confidence)
    return call.completes_after(0.5)


def test_unimrcp_gets_both_lengths_in_bytes():
    done = completion(abnf("yes {out = 'süß €'}"))
    data = done.to_bytes()
    head, _, body = data.partition(b"\r\n\r\n")
    assert "süß €".encode() in body
    assert int(data.split()[1]) == len(data) and head.endswith(b"Content-Length: %d" % len(body))


def test_unimrcp_gets_no_header_line_near_1_kb():
    call = Call()
    call.recognize("http://grammars.test/" + 'é"' * 2000)
    call.send("SET-PARAMS", Save_Waveform="x" * 5000)
    call.send(
        "SET-PARAMS",
        Logging_Tag="x" * 5000,
        Vendor_Specific_Parameters=";".join(f"{n}={'v' * 99}" for n in range(99)),
    )
    call.send("SET-PARAMS", Vendor_Specific_Parameters="slashes=" + "\\" * 700, Set_Cookie="a=" + "b" * 3000)
    call.send("GET-PARAMS")
    assert 500 < max(len(line) for m in call.messages for line in m.to_bytes().split(b"\r\n")) < 950


def test_unimrcp_gets_one_response_per_request():
    call = Call()
    call.define("g", abnf("yes"))
    call.recognize("session:missing")
    call.recognize("session:g")
    call.recognize("session:g")
    call.say("yes")
    call.wait(10)
    assert [m.request_id for m in call.messages if isinstance(m, Response)] == [1, 2, 3, 4]


def test_unimrcp_shared_connection_outlives_one_channels_error():
    good = Request("STOP", 1, "b@speechrecog")
    bad, after = Framer(1000).feed(
        Request("RECOGNIZE", 1, "a@speechrecog", body=b"x" * 2000).to_bytes() + good.to_bytes()
    )
    assert (bad.fatal, bad.response().channel, bad.response().status, after) == (
        False,
        "a@speechrecog",
        504,
        good,
    )


def test_umc_stops_sending_audio_so_the_end_of_speech_runs_on_the_clock():
    call = Call()
    call.recognize()
    call.say("yes")
    assert cause(call.completes_after(1.0, audio=False)) == "000 success"


def test_unimrcp_vendor_parameters_come_unquoted():
    call = Call()
    call.send("SET-PARAMS", Vendor_Specific_Parameters="swirec_extra_nbest_keys=a b;url=http://x/?q=1")
    assert (
        call.send("GET-PARAMS").headers.get("Vendor-Specific-Parameters")
        == 'swirec_extra_nbest_keys="a b";url="http://x/?q=1"'
    )


def test_unimrcp_finds_the_grammar_on_the_result_and_on_the_interpretation():
    root = ElementTree.fromstring(completion().body)
    assert root.get("grammar") == root.find("interpretation").get("grammar") == YES_NO


def test_unimrcp_gets_no_namespace_unless_it_is_set():
    tags = [ElementTree.fromstring(completion(**dialect).body).tag for dialect in ({}, {"namespace": True})]
    assert tags == ["result", f"{{{NAMESPACE}}}result"]


def test_unimrcp_keeps_white_space_so_nothing_is_pretty_printed():
    assert b"<instance><a><b>1</b></a></instance>" in completion(abnf("yes {!{out.a = {b: 1}}!}")).body


@pytest.mark.parametrize("tag", ["out = 'Y'", "SWI_meaning = 'Y'"])
def test_unimrcp_gets_a_plain_instance_and_swi_keys_only_as_an_option(tag):
    assert b"<instance>Y</instance>" in completion(abnf(f"yes {{{tag}}}")).body
    assert (
        b"<SWI_meaning>Y</SWI_meaning><SWI_literal>yes<"
        in completion(abnf(f"yes {{{tag}}}"), swi_keys=True).body
    )


@pytest.mark.parametrize(
    "declared", ["application/grammar+xml", "application/x-jsgf", "text/plain", "text/uri-list"]
)
@pytest.mark.parametrize(
    "grammar",
    [srgs("yes"), abnf("yes"), "#JSGF V1.0; grammar g; public <a> = yes;"],
    ids=["xml", "abnf", "jsgf"],
)
def test_asterisk_and_freeswitch_guess_the_type_so_the_body_is_sniffed(grammar, declared):
    call = Call()
    call.define("grammar-0", grammar, Content_Type=declared)
    call.recognize("session:grammar-0")
    call.say("yes")
    assert instances(call.completes_after(0.5)) == ["yes"]


def test_res_speech_defines_a_uri_and_gets_its_own_name_back():
    call = Call()
    call.define("pin", PIN, Content_Type="text/uri-list")
    call.define("answer", YES_NO, Content_Type="text/uri-list")
    call.recognize("session:pin\nsession:answer")
    call.say("no")
    assert grammar_of(call.completes_after(0.5)) == "session:answer"


@pytest.mark.parametrize("tag", ["out = ''", "out = null", "out = []"])
def test_res_speech_always_gets_input_and_instance(tag):
    interpretation = ElementTree.fromstring(completion(abnf(f"yes {{{tag}}}")).body).find("interpretation")
    assert [child.tag for child in interpretation] == ["instance", "input"]


def test_freeswitch_late_start_input_timers_and_late_stop_get_200():
    call = Call()
    call.recognize(PIN, Start_Input_Timers="false")
    call.press("1234")
    late = [call.send("START-INPUT-TIMERS"), call.send("STOP")]
    assert [(m.status, m.state, list(m.headers)) for m in late] == [(200, "COMPLETE", [])] * 2


@pytest.mark.parametrize("wanted", [False, True])
def test_freeswitch_gets_no_body_on_no_input_and_no_match(wanted):
    call = Call(nlsml=Dialect(body_without_match=wanted))
    call.recognize(No_Input_Timeout=0)
    bodies = [call.completions[0].body, completion(text="", body_without_match=wanted).body]
    assert (b"<noinput/>" in bodies[0] and b"<nomatch/>" in bodies[1]) if wanted else bodies == [b"", b""]


def test_asterisk_header_spelling_is_read_in_any_case():
    call = Call()
    call.recognize(ANY_KEYS, Dtmf_Term_Char="#", Clear_Dtmf_Buffer="TRUE")
    call.press("7#")
    assert instances(call.completions[0]) == ["7"]


def test_cisco_odd_headers_are_not_rejected_and_the_session_uri_is_echoed_exactly():
    call = Call()
    call.define("option485@field.grammar", abnf("1", "dtmf"))
    call.define("option486@field.grammar", srgs("sales"))
    headers = {
        "Speech-Language": "en-us",
        "Dtmf-Term-Timeout": "0",
        "Dtmf-Term-Char": "#",
        "Accept-Charset": "charset: utf-8",
        "Content-Base": "http://cvp.test:7000/CVP/",
        "Logging-Tag": "14:14",
        "Media-Type": "audio/basic",
        "Content-Type": "text/uri-list",
    }
    body = b"session:option486@field.grammar\r\nsession:option485@field.grammar\r\n"
    assert (
        call.send_bytes(Request("RECOGNIZE", 3, call.identifier, Headers(headers), body).to_bytes()).status
        == 200
    )
    call.press("1")
    assert (grammar_of(call.completions[0]), call.channel.logging_tag) == (
        "session:option485@field.grammar",
        "14:14",
    )


def test_cisco_accept_charset_does_not_fail_set_params():
    assert Call().send("SET-PARAMS", Accept_Charset="charset: utf-8").status == 200


def test_avaya_sends_nuance_parameters_which_are_tolerated():
    started = Call().recognize(
        Vendor_Specific_Parameters='swiep_mode=begin_only;swirec_x="a', Ver_Buffer_Utterance="false"
    )
    assert (started.status, started.state) == (200, "IN-PROGRESS")


def test_report_2_a_padded_start_line_is_read():
    data = b"MRCP/2.0 117      STOP   7\r\nChannel-Identifier: a@speechrecog\r\n\r\n"
    assert Framer().feed(data * 2) == [Request("STOP", 7, "a@speechrecog")] * 2


def test_report_3_a_message_split_at_any_point_is_read():
    request = Request(
        "RECOGNIZE", 1, "a@speechrecog", Headers({"Content-Type": "text/uri-list"}), PIN.encode()
    )
    data = request.to_bytes() * 2
    for split in range(len(data)):
        framer = Framer()
        assert framer.feed(data[:split]) + framer.feed(data[split:]) == [request] * 2


def test_report_4_large_inline_grammars_are_taken_up_to_8_mb():
    assert Call().define("names", srgs(*(f"name number {n}" for n in range(4000)))).status == 200
    sizes = (8 * 2**20 - 100, 8 * 2**20)
    fits, too_large = Framer().feed(
        b"".join(Request("STOP", 1, "a@b", body=bytes(n)).to_bytes() for n in sizes)
    )
    assert (len(fits.body), too_large.status) == (sizes[0], 504)


def test_report_7_keys_are_input_with_no_audio_at_all():
    call = Call()
    call.recognize(f"{YES_NO}\r\n{ANY_KEYS}", No_Input_Timeout=1000)
    call.press("12")
    assert instances(call.completes_after(5, audio=False)) == ["12"]


def test_report_8_a_key_starts_input_before_the_timers_run():
    call = Call()
    call.recognize(PIN, Start_Input_Timers="false")
    call.press("1")
    assert [event.name for event in call.events()] == ["START-OF-INPUT"]


def test_report_9_no_input_timeout_fires_by_the_clock_despite_a_bad_recognition_mode():
    call = Call()
    assert call.recognize(No_Input_Timeout=3000, Recognition_Mode="false").status == 200
    assert cause(call.completes_after(3, audio=False)) == "002 no-input-timeout"


def test_report_10_start_of_input_waits_for_real_input():
    call = Call()
    call.recognize()
    call.wait(6)
    assert not call.events()


def test_report_11_missing_audio_is_silence_and_not_cause_015():
    call = Call()
    call.recognize(Recognition_Timeout=5000)
    call.say("no")
    call.wait(6, audio=False)
    assert [cause(done) for done in call.completions] == ["000 success"]


def test_report_16_pending_comes_only_behind_a_recognition_and_is_followed_up():
    call = Call()
    assert [call.recognize().state for _ in range(3)] == ["IN-PROGRESS", "PENDING", "PENDING"]
    call.wait(8)
    assert [cause(done) for done in call.completions] == [
        "002 no-input-timeout",
        "011 cancelled",
        "011 cancelled",
    ]


def test_report_18_the_word_for_speech_is_a_setting():
    assert b'mode="voice"' in completion(speech_mode="voice").body


def test_report_19_confidence_is_from_0_to_1():
    assert ElementTree.fromstring(completion(confidence=2.1).body)[0].get("confidence") == "1.00"


def test_report_20_three_alternatives_fit_in_1000_characters():
    call = Call()
    call.define("request1@form-level", abnf("(one | two)<16>"))
    call.recognize("session:request1@form-level", N_Best_List_Length=3)
    call.say("one")
    call.hypotheses = [hypothesis("one " * n + "two " * (16 - n)) for n in range(3)]
    done = call.completes_after(0.5)
    assert len(instances(done)) == 3 and len(done.body) < 1000


@pytest.mark.parametrize("spelling", ["grammar", "speech"])
def test_report_21_both_spellings_of_a_builtin_work(spelling):
    assert instances(completion(f"builtin:{spelling}/number", "forty two")) == ["42"]


def test_report_22_a_refused_grammar_has_its_real_cause_and_a_reason():
    refused = Call().define("menu", abnf("$missing"))
    assert (refused.status, cause(refused)) == (407, "005 grammar-compilation-failure")
    assert all(words in reason(refused) for words in ("session:menu", "line 5", "missing"))
