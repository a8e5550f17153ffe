"""FFmpeg's own encoders and RTP muxer, as a sender that shares no code with ours."""

import socket
import subprocess

import pytest

from hearline.gateway.rtp.packet import RtpPacket, is_rtcp
from hearline.gateway.sdp.description import parse_sdp
from tests.reference import program


def sent_by_ffmpeg(source, *options):
    """Its SDP and its packets. The file must be short, as they all wait in the socket's buffer."""
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        number = port.getsockname()[1]
        target = f"rtp://127.0.0.1:{number}?rtcpport={number}"
        command = [program("ffmpeg"), "-nostdin", "-v", "error", "-i", source, *options, "-f", "rtp", target]
        run = subprocess.run(command, capture_output=True, timeout=120)
        if b"Unknown encoder" in run.stderr:
            pytest.skip("needs an ffmpeg with that encoder")
        assert run.returncode == 0, run.stderr
        port.setblocking(False)
        datagrams = []
        while True:
            try:
                datagrams.append(port.recv(2000))
            except BlockingIOError:
                return parse_sdp(run.stdout), [RtpPacket.parse(d) for d in datagrams if not is_rtcp(d)]
