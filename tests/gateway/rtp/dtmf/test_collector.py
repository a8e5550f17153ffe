import random
from dataclasses import replace

import pytest

from hearline.gateway.rtp.dtmf.collector import DtmfCollector, InfoError, parse_info
from hearline.gateway.rtp.dtmf.telephone_event import DIGITS, TelephoneEvent
from hearline.gateway.rtp.items import DtmfEvent
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.rtp.redundancy import Repeater
from tests.gateway.rtp.streams import EVENTS, Heard, Sender, quiet, receiver, tone


def reports(*rows):
    """Rows of time, timestamp, marker, end and duration, all for the key 1."""
    return [
        (
            time,
            RtpPacket(EVENTS, index, stamp, 7, TelephoneEvent(1, bool(end), length).to_bytes(), bool(marker)),
        )
        for index, (time, stamp, marker, end, length) in enumerate(rows)
    ]


def test_digits_need_no_audio():
    heard = Heard(Sender().key("1").key("1").key("#").sent)
    assert heard.changes == [DtmfEvent(key, down) for key in "11#" for down in (True, False)]


@pytest.mark.parametrize("kept", [slice(0, 1), slice(6, 7), slice(2, 4)], ids=["start", "end", "middle"])
def test_any_packet_of_a_press_is_enough(kept):
    sent = Sender().key("4").key("4").sent
    heard = Heard(sent[:7][kept] + sent[7:][kept], linger=1)
    assert heard.changes == [DtmfEvent("4", True), DtmfEvent("4", False)] * 2


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 160, 1, 0, 160), (3, 160, 0, 0, 24000), (6, 160, 0, 1, 48000)],
        [(0, 160, 1, 0, 0), (0, 160, 1, 0, 0), (0, 160, 1, 0, 0), (0.1, 160, 0, 1, 800)],
        [(0, 0, 1, 0, 160), (8.1, 0, 0, 0, 0xFFFF), (8.2, 0xFFFF, 0, 0, 160), (8.3, 0xFFFF, 0, 1, 800)],
        [(0, 0, 1, 0, 160), (8.3, 0xFFFF, 0, 1, 800)],
        [(0, 0, 1, 0, 160), (0.02, 160, 0, 0, 320), (0.04, 320, 0, 1, 480), (0.06, 480, 0, 1, 480)],
        [(0, 0, 1, 0, 160), (0.02, 0, 1, 0, 320), (0.04, 0, 1, 1, 480), (0.06, 0, 1, 1, 480)],
        [(0, 0, 1, 0, 160), (0.04, 0, 1, 1, 480), (0.06, 0, 0, 1, 480), (0.08, 0, 0, 1, 480)],
        [(0, 0, 1, 0, 160), (1, 0, 1, 0, 8000), (2, 0, 0, 1, 16000)],
        [(0, 0, 1, 0, 160), (8.1, 0, 1, 0, 65440), (8.2, 0, 1, 0, 64), (8.3, 0, 1, 1, 864)],
    ],
    ids=[
        "gaps in the updates",
        "cisco zero durations",
        "segments",
        "segment ends lost",
        "restamped",
        "all marked",
        "first end marked",
        "marked again after a gap",
        "duration wraps",
    ],
)
def test_one_press_counts_once(rows):
    assert Heard(reports(*rows)).keys == "1"


def presses(keys, advance=0, updates=6, apart=0.4):
    """Each press is marked and ends three times. Its timestamp is `advance` after that of the one before."""
    sent = []
    for number, key in enumerate(keys):
        for at in range(updates + 3):
            event = TelephoneEvent(DIGITS.index(key), at >= updates, 160 * (min(at, updates) + 1))
            packet = RtpPacket(
                EVENTS, 65530 + len(sent), 8000 + number * advance, 7, event.to_bytes(), not at
            )
            sent.append((number * apart + at * 0.02, packet))
    return sent


@pytest.mark.parametrize("keys", ["4007", "1111", "1212#"])
@pytest.mark.parametrize("updates", [0, 1, 6])
def test_presses_under_one_timestamp_all_count(keys, updates):
    heard = Heard(presses(keys, updates=updates))
    assert heard.changes == [DtmfEvent(key, down) for key in keys for down in (True, False)]


@pytest.mark.parametrize("advance", [0, 1120], ids=["one timestamp", "no time between presses"])
@pytest.mark.parametrize("own_source", [False, True])
def test_repeated_digits_outlast_bursts_of_loss_duplicates_and_disorder(advance, own_source):
    for seed in range(100):
        chance = random.Random(seed)
        keys = "".join(chance.choices("07", k=4))
        sent = presses(keys, advance)
        lost = chance.randrange(len(sent))
        del sent[lost : lost + chance.randint(0, 4)]
        sent += chance.sample(sent, 5)
        sent = [(time + chance.uniform(0, 0.03), packet) for time, packet in sent]
        audio = Sender(ssrc=9, time=-0.1).audio(5).sent if own_source else []
        assert Heard(audio + sent).keys == keys, seed


@pytest.mark.parametrize("advance", [0, 3200])
def test_redundant_copies_of_earlier_reports_are_no_new_press(advance):
    stream, repeater = receiver(), Repeater(4)
    stream.payload_types = replace(stream.payload_types, redundant={100: 8000})
    sent = [
        (
            time,
            replace(
                packet, payload_type=100, payload=repeater.wrap(EVENTS, packet.timestamp, packet.payload)
            ),
        )
        for time, packet in presses("4007", advance)
    ]
    assert Heard(sent, into=stream).keys == "4007"


def test_tones_are_sought_once_a_new_offer_has_no_events():
    stream = receiver()
    stream.payload_types = receiver(events=False).payload_types.after(stream.payload_types)
    sender = Sender().pcm(quiet(100), "gsm").pcm(tone("5", 200), "gsm").pcm(quiet(800), "gsm").key("6")
    assert Heard(sender.sent, into=stream).keys == "56"


def test_events_packed_in_one_packet_all_count():
    payload = TelephoneEvent(1, True, 400).to_bytes() + TelephoneEvent(2, True, 400).to_bytes()
    assert Heard([(0, RtpPacket(EVENTS, sequence, 0, 7, payload, True)) for sequence in (1, 2)]).keys == "12"


def test_events_may_have_a_source_of_their_own():
    heard = Heard(Sender().audio(50).sent + Sender(ssrc=9, sequence=900, time=0.2).key("3").key("4").sent)
    assert heard.keys == "34"
    assert sum(milliseconds for _, milliseconds in heard.shape) == 1000


def test_a_digit_sent_as_tone_and_as_event_counts_once():
    audio, events = Sender(), Sender(ssrc=9, time=0.12)
    audio.pcm(quiet(100))
    for key in "5571":
        audio.pcm(tone(key)).pcm(quiet(80))
        events.key(key)
    assert Heard(audio.sent + events.sent).keys == "5571"


def test_each_route_is_matched_press_by_press():
    keypad = DtmfCollector()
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
def test_an_info_without_a_digit_is_refused(body):
    with pytest.raises(InfoError):
        parse_info("application/dtmf-relay", body)
