import pytest

from hearline.gateway.rtp.events import TelephoneEvent
from hearline.gateway.rtp.items import KeyChange
from hearline.gateway.rtp.keys import InfoError, Keypad, parse_info
from hearline.gateway.rtp.packet import RtpPacket
from tests.gateway.rtp.streams import EVENTS, Heard, Sender, quiet, tone


def reports(*rows):
    """Rows of time, timestamp, marker, end and duration, all for the key 1."""
    return [
        (
            time,
            RtpPacket(EVENTS, index, stamp, 7, TelephoneEvent(1, bool(end), length).to_bytes(), bool(marker)),
        )
        for index, (time, stamp, marker, end, length) in enumerate(rows)
    ]


def test_keys_need_no_audio():
    heard = Heard(Sender().key("1").key("1").key("#").sent)
    assert heard.changes == [KeyChange(key, down) for key in "11#" for down in (True, False)]


@pytest.mark.parametrize("kept", [slice(0, 1), slice(6, 7), slice(2, 4)], ids=["start", "end", "middle"])
def test_any_packet_of_a_press_is_enough(kept):
    sent = Sender().key("4").key("4").sent
    heard = Heard(sent[:7][kept] + sent[7:][kept], linger=1)
    assert heard.changes == [KeyChange("4", True), KeyChange("4", False)] * 2


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 160, 1, 0, 160), (3, 160, 0, 0, 24000), (6, 160, 0, 1, 48000)],
        [(0, 160, 1, 0, 0), (0, 160, 1, 0, 0), (0, 160, 1, 0, 0), (0.1, 160, 0, 1, 800)],
        [(0, 0, 1, 0, 160), (8.1, 0, 0, 0, 0xFFFF), (8.2, 0xFFFF, 0, 0, 160), (8.3, 0xFFFF, 0, 1, 800)],
        [(0, 0, 1, 0, 160), (8.3, 0xFFFF, 0, 1, 800)],
        [(0, 0, 1, 0, 160), (0.02, 160, 0, 0, 320), (0.04, 320, 0, 1, 480), (0.06, 480, 0, 1, 480)],
    ],
    ids=["gaps in the updates", "cisco zero durations", "segments", "segment ends lost", "restamped"],
)
def test_one_press_counts_once(rows):
    assert Heard(reports(*rows)).keys == "1"


def test_events_packed_in_one_packet_all_count():
    payload = TelephoneEvent(1, True, 400).to_bytes() + TelephoneEvent(2, True, 400).to_bytes()
    assert Heard([(0, RtpPacket(EVENTS, sequence, 0, 7, payload, True)) for sequence in (1, 2)]).keys == "12"


def test_events_may_have_a_source_of_their_own():
    heard = Heard(Sender().audio(50).sent + Sender(ssrc=9, sequence=900, time=0.2).key("3").key("4").sent)
    assert heard.keys == "34"
    assert sum(milliseconds for _, milliseconds in heard.shape) == 1000


def test_a_key_sent_as_tone_and_as_event_counts_once():
    audio, events = Sender(), Sender(ssrc=9, time=0.12)
    audio.pcm(quiet(100))
    for key in "5571":
        audio.pcm(tone(key)).pcm(quiet(80))
        events.key(key)
    assert Heard(audio.sent + events.sent).keys == "5571"


def test_each_route_is_matched_press_by_press():
    keypad = Keypad()
    for time, route in enumerate(["event", "tone", "event", "info", "tone", "info", "info"]):
        keypad.press("5", route, time / 20)
        keypad.release(route, time / 20)
    keypad.press("5", "tone", 3.0)
    assert sum(change.down for change in keypad.changes) == 4


@pytest.mark.parametrize(
    ("media_type", "body", "key"),
    [
        ("application/dtmf-relay", b"Signal=5\r\nDuration=160\r\n", "5"),
        ("application/dtmf-relay", b"Duration= 100\nsignal = #", "#"),
        ("application/dtmf-relay", b"Signal=10\r\n", "*"),
        ("application/dtmf-relay", b"Signal=16\r\n", None),
        ("application/dtmf", b"a\r\n", "A"),
    ],
)
def test_info_bodies(media_type, body, key):
    assert parse_info(media_type, body) == key


@pytest.mark.parametrize("body", [b"", b"Signal=\r\nDuration=1", b"Signal=77", b"Signal=\xff"])
def test_an_info_without_a_key_is_refused(body):
    with pytest.raises(InfoError):
        parse_info("application/dtmf-relay", body)
