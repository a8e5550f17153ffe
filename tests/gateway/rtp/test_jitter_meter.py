import socket
import sys
import time

import pytest

from hearline.gateway.rtp.jitter_meter import receive_stamped, stamp_arrivals
from tests.gateway.rtp.streams import PEER, Sender, receiver


def jitter_of(sent, delay=lambda index: 0):
    """All are read at one moment, as after a stall."""
    into = receiver()
    for index, (when, packet) in enumerate(sent):
        into.receive(packet.to_bytes(), PEER, 0.0, 1000 + when + delay(index))
    return into.statistics.jitter


def test_the_estimate_nears_the_mean_change_in_delay():
    sent = Sender().audio(200).sent
    assert jitter_of(sent, lambda index: 0.008 * (index % 2)) == pytest.approx(0.008, rel=0.01)
    assert jitter_of(sent[:2], lambda index: 0.016 * index) == pytest.approx(0.001)


def test_loss_digits_wraps_and_pauses_are_not_jitter():
    sender = Sender(timestamp=2**32 - 800).audio(10).key("1").audio(5)
    sender.time += 0.5  # a pause that the timestamps leave out
    sender.marker = True
    sender.audio(5).timestamp += 80_000
    sent = sender.audio(5).sent
    assert jitter_of(sent[:3] + sent[5:]) == pytest.approx(0, abs=1e-9)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux stamps arrivals")
def test_a_datagram_has_the_time_at_which_it_came():
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        stamp_arrivals(port)
        before = time.time()
        port.sendto(b"rtp", port.getsockname())
        datagram, sender, arrived = receive_stamped(port, 99)
        assert (datagram, sender) == (b"rtp", port.getsockname())
        assert before - 0.001 <= arrived <= time.time()
