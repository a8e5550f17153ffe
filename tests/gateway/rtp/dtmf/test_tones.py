import numpy as np
import pytest
import soundfile

from hearline.codecs import CODECS
from hearline.gateway.rtp.dtmf.collector import DtmfCollector
from hearline.gateway.rtp.dtmf.tones import ToneFilter
from hearline.gateway.rtp.items import Speech
from tests.gateway.rtp.streams import KEYPAD, Heard, Sender, quiet, receiver, tone
from tests.reference import shared

ALL = "".join(KEYPAD)


def dial(keys=ALL, gap=53, **options):
    return np.concatenate([quiet(33), *(part for key in keys for part in (tone(key, **options), quiet(gap)))])


@pytest.mark.parametrize(
    "options",
    [
        {"milliseconds": 40},
        {"milliseconds": 400},
        {"amplitude": 350},
        {"amplitude": 15000},
        {"twist_db": -8},
        {"twist_db": 4},
        {"deviation": (0.015, 0.015)},
        {"deviation": (-0.015, 0.015)},
        {"deviation": (0.015, -0.015)},
    ],
    ids=str,
)
def test_every_digit_is_heard_within_the_limits_of_q24(options):
    assert Heard(Sender().pcm(dial(**options)).sent).keys == ALL


@pytest.mark.parametrize(
    "options",
    [
        {"milliseconds": 20},
        {"amplitude": 40},
        {"twist_db": -20},
        {"deviation": (0.035, 0)},
        {"deviation": (0, -0.035)},
    ],
    ids=str,
)
def test_nothing_is_heard_outside_them(options):
    assert Heard(Sender().pcm(dial(**options)).sent).keys == ""


def test_digits_are_heard_in_noise():
    pcm = dial()
    noise = np.random.default_rng(1).normal(0, 5000 * 10 ** (-15 / 20), len(pcm))
    assert Heard(Sender().pcm((pcm + noise).astype(np.int16)).sent).keys == ALL


@pytest.mark.parametrize(("gap", "keys"), [(10, "7"), (40, "77777")])
def test_a_break_is_bridged_and_a_pause_is_not(gap, keys):
    assert Heard(Sender().pcm(dial("77777", gap=gap, milliseconds=63)).sent).keys == keys


def test_a_lost_packet_does_not_split_a_tone():
    sent = Sender().pcm(dial("7", milliseconds=300)).sent
    assert Heard(sent[:8] + sent[9:]).keys == "7"


@pytest.mark.parametrize("milliseconds", [10, 20, 30, 120])
def test_no_more_than_a_click_of_each_tone_reaches_the_recognizer(milliseconds):
    pcm = dial(gap=253)
    heard = Heard(Sender().pcm(pcm, milliseconds=milliseconds).sent)
    passed = CODECS["pcmu"].decoder().decode(b"".join(heard.payloads))
    assert heard.keys == ALL
    assert np.count_nonzero(passed) < len(ALL) * 40
    assert sum(sound.samples for sound in heard.sounds) >= len(pcm)


def test_tones_in_gsm_are_heard_where_there_are_no_events():
    sent = Sender().pcm(dial(milliseconds=120, gap=100), "gsm").sent
    assert Heard(sent, into=receiver(events=False)).keys == ALL
    assert Heard(sent, into=receiver(events=True)).keys == ""


def test_tones_can_be_turned_off():
    assert Heard(Sender().pcm(dial()).sent, into=receiver(tones="never")).keys == ""


def test_speech_is_never_a_digit_and_passes_whole():
    clips = sorted(shared("speech").glob("*/*.wav"))
    assert len(clips) > 1000
    for clip in clips:
        keypad = DtmfCollector()
        tones = ToneFilter(keypad)
        pcm = soundfile.read(clip, dtype="int16")[0]
        sounds = [Speech(CODECS["pcmu"], payload, 960) for payload in CODECS["pcmu"].packets(pcm, 120)]
        passed = [each for sound in sounds for each in tones.filter(sound, 0)] + tones.interrupt(0)
        assert (keypad.changes, passed) == ([], sounds), clip
