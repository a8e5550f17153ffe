"""How soon a prompt starts, and what many at once cost. It needs Linux, two cores and a voice.

    python -m benchmarks.prompts [--calls 100] [--rounds 3] [--sentences 20] [--codec pcmu]

The server and its synthesis process share one core. Packets are timed by the kernel as they arrive. One is
late if it comes more than 20 ms after its place in the stream, counted from the first packet of its prompt.
"""

import argparse
import contextlib
import random
import socket
import struct
import sys
import tempfile
import time

import numpy as np
import psutil

from benchmarks.served import on_core
from hearline.codecs import Codec, codec_named
from hearline.gateway.sdp import payload_formats
from tests.gateway.calls.prompted import PLAIN, Prompted, cause
from tests.gateway.rig import control_line
from tests.gateway.served import ServerProcess

MENU = "Thank you for calling. For sales, press one. For support, press two. Or say what you need."
LATE_SECONDS = 0.02
_SO_TIMESTAMP = 29


def dial(server: ServerProcess, codec: Codec) -> Prompted:
    call, offered = Prompted(server), payload_formats.of_codec(codec, 110)
    call.rtp.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    extra = "".join(f"a={name}:{value}\n" for name, value in offered.attributes())
    call.open(control_line("speechsynth"), call.line(str(offered.payload_type), extra=extra))
    return call


def arrival(call: Prompted) -> float:
    [(_, _, stamp)] = call.rtp.recvmsg(2000, 64)[1]
    seconds, microseconds = struct.unpack("ll", stamp)
    return float(seconds + microseconds / 1e6)


def arrivals(call: Prompted) -> list[float]:
    """Of the packets that have come."""
    found, patience = [], call.rtp.gettimeout()
    call.rtp.settimeout(0)
    with contextlib.suppress(BlockingIOError):
        while True:
            found.append(arrival(call))
    call.rtp.settimeout(patience)
    return found


def hear_out(call: Prompted) -> None:
    if cause(done := call.done()) != "000 normal":
        sys.exit(f"SPEAK failed: {done.headers.get('Completion-Reason')}")


def first_packet(call: Prompted, text: str) -> float:
    time.sleep(random.uniform(0.05, 0.07))  # so that it falls anywhere in the server's tick
    arrivals(call)
    asked = time.time()
    call.speak(text)
    seconds = arrival(call) - asked
    call.ask("STOP")
    return seconds


def play_all(calls: list[Prompted], seconds: float, packet_seconds: float) -> list[float]:
    """Each packet's lateness. A gap in a prompt makes all that follow it late."""
    for call in calls:
        call.send("SPEAK", PLAIN, MENU.encode())
    came: list[list[float]] = [[] for _ in calls]
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        time.sleep(0.25)
        for call, times in zip(calls, came, strict=True):
            times += arrivals(call)
    for call, times in zip(calls, came, strict=True):
        hear_out(call)
        times += arrivals(call)
    return [at - times[0] - index * packet_seconds for times in came for index, at in enumerate(times)]


def cpu_seconds(server: ServerProcess) -> float:
    process = psutil.Process(server.process.pid)
    return float(sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("calls", 100), ("rounds", 3), ("sentences", 20)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--codec", type=codec_named, default="pcmu")
    arguments = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        with on_core(0):
            server = stack.enter_context(ServerProcess(folder, HEARLINE_SECOND_PASS__MODE="off"))
        stack.enter_context(on_core(-1))
        call = dial(server, arguments.codec)
        for _ in range(2):  # The first loads the voice.
            began = time.monotonic()
            call.speak(MENU)
            hear_out(call)
        length = time.monotonic() - began
        texts = [
            f"Your order of {count + 2} items will arrive on Monday." for count in range(arguments.sentences)
        ]
        for kind in ("new", "cached"):
            median, worst = np.percentile([first_packet(call, text) for text in texts], [50, 100]) * 1000
            print(f"SPEAK to first packet, {kind} sentence: median {median:.0f} ms, longest {worst:.0f} ms")
        calls = [dial(server, arguments.codec) for _ in range(arguments.calls)]
        packet_seconds, before = arguments.codec.packet_milliseconds / 1000, cpu_seconds(server)
        late = np.concatenate([play_all(calls, length, packet_seconds) for _ in range(arguments.rounds)])
        share = (cpu_seconds(server) - before) / (len(late) * packet_seconds / len(calls))
        print(
            f"{len(calls)} cached prompts at once: {share:.0%} of a core; {(late > LATE_SECONDS).sum()} of "
            f"{len(late)} packets late; the latest by {late.max() * 1000:.0f} ms"
        )
        sys.exit(int(share >= 1 or late.max() > LATE_SECONDS))


if __name__ == "__main__":
    main()
