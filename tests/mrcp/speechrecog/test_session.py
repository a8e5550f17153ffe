import pytest

from hearline.mrcp.speechrecog.actions import StartListening
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.messages import Request
from tests.mrcp.harness import Call, cause

VALUES = {
    "Confidence_Threshold": "0.25",
    "Sensitivity_Level": "1.0",
    "Speed_Vs_Accuracy": "0.0",
    "N_Best_List_Length": "3",
    "No_Input_Timeout": "1234",
    "DTMF_Term_Char": "#",
    "Save_Waveform": "true",
    "Media_Type": "audio/basic",
    "Speech_Language": "en-GB",
    "Accept": "application/x-nlsml",
    "Cache_Control": "max-age=5, max-stale",
    "Logging_Tag": "call 7",
    "Vendor_Specific_Parameters": 'com.example.a=1;com.example.b="x; \\"y\\""',
}


def test_what_is_set_is_got_back():
    call = Call()
    assert call.send("SET-PARAMS", **VALUES).status == 200
    expected = {name.replace("_", "-"): value for name, value in VALUES.items()}
    assert dict(call.send("GET-PARAMS", **dict.fromkeys(VALUES, "")).headers) == expected
    assert dict(call.send("GET-PARAMS").headers).items() > expected.items()
    assert call.channel.logging_tag == "call 7"


def test_all_that_get_params_gives_can_be_set():
    call = Call()
    request = Request("SET-PARAMS", 9, call.identifier, call.send("GET-PARAMS").headers)
    assert call.send_bytes(request.to_bytes()).status == 200


def test_a_request_overrides_the_session_which_overrides_the_operator():
    call = Call(no_input_timeout=0.3)
    call.recognize()
    call.send("SET-PARAMS", no_input_timeout=600)
    call.completes_after(0.3)
    call.recognize(NO_INPUT_TIMEOUT=900)
    call.completes_after(0.9)
    call.recognize()
    assert cause(call.completes_after(0.6)) == "002 no-input-timeout"


@pytest.mark.parametrize(
    ("headers", "status", "echoed"),
    [
        ({"Confidence_Threshold": "1.5"}, 404, "Confidence_Threshold"),
        ({"Confidence_Threshold": "nan"}, 404, "Confidence_Threshold"),
        ({"N_Best_List_Length": "0"}, 404, "N_Best_List_Length"),
        ({"DTMF_Term_Char": "##"}, 404, "DTMF_Term_Char"),
        ({"Voice_Gender": "female", "Save_Waveform": "maybe", "Media_Type": "a/b"}, 404, "Save_Waveform"),
        ({"Media_Type": "a/b", "Voice_Gender": "female"}, 403, "Voice_Gender"),
        ({"Recognition_Timeout": "9" * 19}, 409, "Recognition_Timeout"),
        ({"Accept": "application/emma+xml"}, 409, "Accept"),
    ],
)
def test_set_params_refuses_by_rank_and_sets_nothing(headers, status, echoed):
    call = Call()
    refused = call.send("SET-PARAMS", No_Input_Timeout=1, **headers)
    assert (refused.status, list(refused.headers)[:-1]) == (
        status,
        [(echoed.replace("_", "-"), headers[echoed])],
    )
    assert call.send("GET-PARAMS", No_Input_Timeout="").headers.get("No-Input-Timeout") == "7000"


@pytest.mark.parametrize("name", ["X_Unknown", "Recognizer_Context_Block", "Input_Waveform_URI"])
def test_set_params_says_when_it_ignored_a_header(name):
    call = Call()
    assert call.send("SET-PARAMS", No_Input_Timeout=100, **{name: "x"}).status == 201
    call.recognize()
    assert cause(call.completes_after(0.1)) == "002 no-input-timeout"


def test_get_params_refuses_an_unknown_header():
    refused = Call().send("GET-PARAMS", No_Input_Timeout="", Voice_Gender="")
    assert (refused.status, refused.headers.get_all("Voice-Gender")) == (403, [""])


def test_vendor_parameters_add_up_to_a_limit():
    call = Call()
    statuses = [call.send("SET-PARAMS", Vendor_Specific_Parameters=f"p{n}={n}").status for n in range(257)]
    assert statuses == [200] * 256 + [409]
    got = call.send("GET-PARAMS", Vendor_Specific_Parameters="p7; p3;unknown")
    assert list(got.headers) == [("Vendor-Specific-Parameters", "p7=7;p3=3")]


def test_a_recognize_takes_the_nearest_value_to_one_out_of_range():
    call = Call()
    call.recognize(Sensitivity_Level=80, N_Best_List_Length=5000, No_Input_Timeout=2**64 - 1)
    (how,) = call.done(StartListening)
    assert (how.sensitivity, how.n_best, call.channel.deadline) == (0.8, 100, call.now + 3600)


def test_accept_and_accept_charset_shape_the_result():
    call = Call()
    call.recognize(Accept="application/nlsml+xml;q=0.2, application/x-nlsml", Accept_Charset="iso-8859-1")
    call.say("yes")
    done = call.completes_after(0.5)
    assert (done.headers.get("Content-Type"), b'encoding="ISO-8859-1"' in done.body) == (
        "application/x-nlsml",
        True,
    )


def test_an_operators_default_out_of_range_is_named():
    with pytest.raises(ValueError, match="confidence_threshold must be from 0 to 1"):
        ChannelSettings(confidence_threshold=50)
