"""The pace and the timestamps of prompts, on a scripted clock."""

import random
from itertools import pairwise

from hearline.gateway.rtp.sender import Sender

PROMPT = [bytes([number]) for number in range(200)]


def playing():
    playout = Sender()
    playout.silence = b"quiet"
    playout.play(PROMPT)
    return playout


def test_uneven_ticks_send_fifty_packets_a_second_and_never_early():
    playout, chance, now, sent = playing(), random.Random(1), 100.0, []
    while now < 110:
        sent += playout.packets(now)
        assert len(sent) == int((now - 100) / 0.02) + 1
        now += chance.uniform(0.005, 0.15)
    assert [packet.payload for packet in sent] == PROMPT + [b"quiet"] * (len(sent) - len(PROMPT))
    assert {(b.sequence - a.sequence, b.timestamp - a.timestamp) for a, b in pairwise(sent)} == {(1, 160)}
    assert [packet.marker for packet in sent] == [True] + [False] * (len(sent) - 1)


def test_after_a_stall_there_is_no_burst_and_nothing_is_lost():
    playout = playing()
    [before], [after] = playout.packets(1.0), playout.packets(4.0)
    assert (after.payload, after.marker) == (PROMPT[1], True)
    assert (after.sequence - before.sequence, after.timestamp - before.timestamp) == (1, 3 * 8000)


def test_a_cut_prompt_gives_way_to_silence_at_the_next_packet():
    playout = playing()
    playout.packets(0.0)
    playout.play(())
    assert ([packet.payload for packet in playout.packets(0.02)], playout.playing) == ([b"quiet"], False)


def test_a_new_codec_sets_the_pace_and_the_clock_and_time_runs_on():
    playout = playing()
    sent = playout.packets(100.0) + playout.packets(100.021)
    playout.pace(30, 48000)
    sent += playout.packets(100.04) + playout.packets(100.101)
    assert [b.timestamp - a.timestamp for a, b in pairwise(sent)] == [160, 160, 1440, 1440]
