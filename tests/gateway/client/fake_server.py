"""A scripted MRCP server that is not Hearline: its result is what the test says."""

import asyncio
import contextlib

from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.sdp.description import Media, SessionDescription
from hearline.mrcp.wire.framer import Framer
from hearline.mrcp.wire.messages import Event, Headers
from tests.gateway.sip.harness import Application, Handler, serving

NLSML = b"""<?xml version="1.0"?>
<result xmlns="urn:ietf:params:xml:ns:mrcpv2" grammar="session:grammar-1">
  <interpretation confidence="97">
    <instance> 1 </instance>
    <input mode="speech">one</input>
  </interpretation>
</result>"""


class Session(Handler):
    async def answer(self, offer):
        await super().answer(offer)
        server = self.application
        formats = [each for each in offer.media[1].rtp_formats() if each.name not in server.unknown_formats]
        control = Media("application", server.mrcp_port, "TCP/MRCPv2", ["1"], [("channel", "1@speechrecog")])
        return SessionDescription("127.0.0.1", [control, Media.audio(server.rtp_port, formats, [])])


class StandIn(Application, asyncio.DatagramProtocol):
    """Completes a recognition once `packets_wanted` packets of it have come."""

    def __init__(self):
        super().__init__()
        self.requests, self.packets, self.unknown_formats = [], [], ()
        self.packets_wanted, self.left = 5, 0
        self.refused_method = self.running = None

    def open_call(self, call):
        self.check_room()
        self.handlers.append(Session(self, call))
        return self.handlers[-1]

    async def converse(self, reader, writer):
        framer, self.writer = Framer(), writer
        with contextlib.closing(writer), contextlib.suppress(ConnectionError, asyncio.CancelledError):
            while data := await reader.read(4096):
                for request in framer.feed(data):
                    self.requests.append(request)
                    writer.write(self.reply(request).to_bytes())

    def reply(self, request):
        if request.method == self.refused_method:
            return request.refuse(
                407, "line 3 is odd", [("Completion-Cause", "005 grammar-compilation-failure")]
            )
        if request.method != "RECOGNIZE":
            return request.reply(200)
        self.running, self.left = request, self.packets_wanted
        return request.reply(200, "IN-PROGRESS")

    def datagram_received(self, data, addr):
        self.packets.append(RtpPacket.parse(data))
        self.left -= 1
        if self.left == 0:
            number, channel = self.running.request_id, self.running.channel
            cause = Headers({"Completion-Cause": "000 success", "Content-Type": "application/x-nlsml"})
            self.writer.write(Event("START-OF-INPUT", number, "IN-PROGRESS", channel).to_bytes())
            self.writer.write(
                Event("RECOGNITION-COMPLETE", number, "COMPLETE", channel, cause, NLSML).to_bytes()
            )


@contextlib.asynccontextmanager
async def standing_in(**options):
    server = StandIn()
    listener = await asyncio.start_server(server.converse, "127.0.0.1", 0)
    rtp, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: server, ("127.0.0.1", 0))
    server.mrcp_port, server.rtp_port = (
        listener.sockets[0].getsockname()[1],
        rtp.get_extra_info("sockname")[1],
    )
    with contextlib.closing(listener), contextlib.closing(rtp):
        async with serving(server, **options) as (server.sip, _):
            server.uri = f"sip:127.0.0.1:{server.sip.port}"
            yield server
