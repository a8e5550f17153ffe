"""The pace and the timestamps of prompts, on a scripted clock."""

import random
from collections import deque
from itertools import pairwise

from hearline.gateway.rtp.sender import Sender

PROMPT = [bytes([number]) for number in range(200)]


class Playout(Sender):
    def __init__(self, silence=b"quiet", lead=0.0):
        super().__init__(lead)
        self.left, self._silence = deque(PROMPT), silence

    def packets(self, now):
        return super().packets(now, lambda: self.left.popleft() if self.left else self._silence)


def test_uneven_ticks_send_fifty_packets_a_second_and_never_early():
    playout, chance, now, sent = Playout(), random.Random(1), 100.0, []
    while now < 110:
        sent += playout.packets(now)
        assert len(sent) == int((now - 100) / 0.02) + 1
        now += chance.uniform(0.005, 0.15)
    assert [packet.payload for packet in sent] == PROMPT + [b"quiet"] * (len(sent) - len(PROMPT))
    assert {(b.sequence - a.sequence, b.timestamp - a.timestamp) for a, b in pairwise(sent)} == {(1, 160)}
    assert [packet.marker for packet in sent] == [True] + [False] * (len(sent) - 1)


def test_after_a_stall_there_is_no_burst_and_nothing_is_lost():
    playout = Playout()
    [before], [after] = playout.packets(1.0), playout.packets(4.0)
    assert (after.payload, after.marker) == (PROMPT[1], True)
    assert (after.sequence - before.sequence, after.timestamp - before.timestamp) == (1, 3 * 8000)


def test_after_a_short_wait_for_audio_a_talkspurt_begins_with_no_burst():
    playout = Playout(silence=b"")
    [before] = playout.packets(0.0)
    playout.left.clear()
    assert playout.packets(0.021) == []
    playout.left.extend(PROMPT)
    [after] = playout.packets(0.101)
    assert (after.marker, after.sequence - before.sequence, after.timestamp - before.timestamp) == (
        True,
        1,
        800,
    )


def test_with_a_lead_no_packet_is_later_than_the_first_makes_it_due():
    playout, chance, now, sent = Playout(lead=0.04), random.Random(1), 100.0, []
    while now < 104:
        sent += [(now, packet) for packet in playout.packets(now)]
        now += chance.uniform(0.015, 0.039)
    assert all(-0.0401 <= at - (100 + index * 0.02) <= 0 for index, (at, _) in enumerate(sent))
    assert [packet.marker for _, packet in sent] == [True] + [False] * (len(sent) - 1)


def test_a_new_codec_sets_the_pace_and_the_clock_and_time_runs_on():
    playout = Playout()
    sent = playout.packets(100.0) + playout.packets(100.021)
    playout.pace(30, 48000)
    sent += playout.packets(100.04) + playout.packets(100.101)
    assert [b.timestamp - a.timestamp for a, b in pairwise(sent)] == [160, 160, 1440, 1440]
