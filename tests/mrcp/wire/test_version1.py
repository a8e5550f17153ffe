import pytest

from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import Event, Headers
from hearline.mrcp.wire.version1 import Version1Wire

RFC_4463 = [
    "000 success",
    "001 no-match",
    "002 no-input-timeout",
    "003 recognition-timeout",
    "004 gram-load-failure",
    "005 gram-comp-failure",
    "006 error",
    "007 speech-too-early",
    "009 uri-failure",
    "010 language-unsupported",
]


@pytest.mark.parametrize("cause", Cause)
def test_each_cause_becomes_one_of_version_1s_and_only_a_match_is_a_success(cause):
    event = Event("RECOGNITION-COMPLETE", 1, "COMPLETE", "", Headers([cause.header]))
    written = Version1Wire("a@speechrecog").serialize(event).decode().split("Completion-Cause: ")[1].strip()
    assert written in RFC_4463
    assert (written == "000 success") == cause.is_success


@pytest.mark.parametrize(
    ("name", "marker", "written"),
    [
        (
            "SPEECH-MARKER",
            "timestamp=1;a;b",
            b"SPEECH-MARKER 1 IN-PROGRESS MRCP/1.0\r\nSpeech-Marker: a;b\r\n\r\n",
        ),
        ("SPEECH-MARKER", "timestamp=1", None),
        ("SPEAK-COMPLETE", "timestamp=1;a", b"SPEAK-COMPLETE 1 IN-PROGRESS MRCP/1.0\r\n\r\n"),
    ],
)
def test_marks_have_no_timestamps(name, marker, written):
    event = Event(name, 1, "IN-PROGRESS", "", Headers({"Speech-Marker": marker}))
    assert Version1Wire("a@speechsynth").serialize(event) == written


def test_a_miscounted_inner_length_loses_nothing():
    request = Version1Wire("a@speechsynth").parse(b"SPEAK 1 MRCP/1.0\nContent-Length:3\n\nHello there.")
    assert request.body == b"Hello there."
