"""The server on real loopback sockets, under both event loops."""

import asyncio
import contextlib
import socket
import ssl
import subprocess
from ipaddress import ip_network

import psutil
import pytest

from hearline.gateway.net.sockets import ListenError
from hearline.gateway.sdp.description import parse_sdp
from hearline.gateway.sip.application import EndReason
from hearline.gateway.sip.framing import Framer
from hearline.gateway.sip.message import parse_datagram
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.server import SipServer
from hearline.gateway.sip.transport import TransportError
from tests.gateway.sip.harness import (
    OFFER,
    Application,
    Script,
    on_loop,
    reply_to,
    serving,
    transaction_count,
    until,
)
from tests.reference import program


@pytest.fixture(params=["asyncio", "uvloop"])
def run(request):
    factory = pytest.importorskip("uvloop").new_event_loop if request.param == "uvloop" else None
    return lambda scenario: on_loop(factory)(lambda: asyncio.wait_for(scenario(), 60))()


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """The contexts of a server and of a client that trusts it."""
    pem = tmp_path_factory.mktemp("tls") / "server.pem"
    arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    names = "subjectAltName=IP:127.0.0.1,IP:::1"
    command = [program("openssl"), *arguments.split(), names, "-keyout", f"{pem}.key", "-out", pem]
    subprocess.run(command, check=True, capture_output=True)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(pem, f"{pem}.key")
    client = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    client.load_verify_locations(pem)
    return server, client


def need_ipv6():
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
            probe.bind(("::1", 0))
    except OSError:
        pytest.skip("needs IPv6 on loopback")


class Phone(Script, asyncio.Protocol, asyncio.DatagramProtocol):
    """Keeps each distinct message but 100 Trying. A closed connection reads as None."""

    def __init__(self, transport="TCP"):
        super().__init__(transport)
        self.framer = Framer(1 << 20)
        self.inbox = asyncio.Queue()
        self.seen = set()
        self.raw = b""

    def connection_made(self, transport):
        self.stream = transport
        host, port = transport.get_extra_info("sockname")[:2]
        self.sent_by = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def data_received(self, data):
        self.raw += data
        for message in self.framer.feed(data):
            self.keep(message)

    def datagram_received(self, data, addr):
        self.keep(parse_datagram(data))

    def keep(self, message):
        if getattr(message, "status", 0) != 100 and message.to_bytes() not in self.seen:
            self.seen.add(message.to_bytes())
            self.inbox.put_nowait(message)

    def connection_lost(self, exc):
        self.inbox.put_nowait(None)

    def send(self, data):
        (self.stream.sendto if self.transport == "UDP" else self.stream.write)(data)

    async def ask(self, method, body="", **headers):
        self.send(self.write(method, body, **headers))
        return await self.inbox.get()

    async def establish(self, **headers):
        ok = await self.ask("INVITE", OFFER, **headers)
        self.to_tag = ok.recipient.tag
        self.send(self.write("ACK"))
        return ok


@contextlib.asynccontextmanager
async def dial(server, transport="TCP", host="127.0.0.1", context=None):
    loop, phone = asyncio.get_running_loop(), Phone(transport)
    if transport == "UDP":
        await loop.create_datagram_endpoint(lambda: phone, remote_addr=(host, server.port))
    else:
        await loop.create_connection(
            lambda: phone, host, server.tls_port if context else server.port, ssl=context
        )
    try:
        yield phone
    finally:
        phone.stream.abort()
        await asyncio.sleep(0)


@pytest.mark.parametrize("transport", ["UDP", "TCP", "TLS"])
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_call_on_each_transport_and_family(run, tls, transport, host):
    if ":" in host:
        need_ipv6()

    async def scenario():
        async with (
            serving(host=host, tls=tls[0], tls_port=0) as (server, application),
            dial(server, transport, host, tls[1] if transport == "TLS" else None) as phone,
        ):
            ok = await phone.establish()
            assert parse_sdp(ok.body).address == ok.contact.host == host
            assert ok.contact.transport == application.handlers[0].call.transport == transport
            assert ok.contact.port == (server.tls_port if transport == "TLS" else server.port)
            application.handlers[0].call.hang_up()
            bye = await phone.inbox.get()
            assert (bye.method, bye.via.transport) == ("BYE", transport)
            phone.send(reply_to(bye, 200))
            await until(lambda: server.call_count == 0)

    run(scenario)


def test_tcp_answers_on_the_connection_whatever_contact_and_via_say(run):
    async def scenario():
        async with serving() as (server, application), dial(server) as phone, dial(server, "UDP") as other:
            phone.sent_by = other.sent_by
            ok = await phone.establish(Via=f"SIP/2.0/TCP {other.sent_by};branch=z9hG4bK1")
            application.handlers[0].call.hang_up()
            assert (ok.status, (await phone.inbox.get()).method) == (200, "BYE")

    run(scenario)


def test_udp_without_rport_answers_to_the_port_in_via(run):
    async def scenario():
        async with serving() as (server, _), dial(server, "UDP") as phone, dial(server, "UDP") as other:
            phone.send(phone.write("OPTIONS", Via=f"SIP/2.0/UDP {other.sent_by};branch=z9hG4bK1"))
            assert (await other.inbox.get()).status == 200

    run(scenario)


def test_response_goes_by_a_new_connection_once_the_first_has_closed(run):
    async def scenario():
        returned = Phone()
        listener = await asyncio.get_running_loop().create_server(lambda: returned, "127.0.0.1", 0)
        async with serving(t1=0.1) as (server, application):
            application.delay = 0.05
            async with dial(server) as phone:
                phone.sent_by = f"127.0.0.1:{listener.sockets[0].getsockname()[1]}"
                phone.send(phone.write("INVITE", OFFER))
                await until(lambda: application.handlers)
            assert (await returned.inbox.get()).status == 200
        listener.close()
        returned.stream.abort()

    run(scenario)


def test_keep_alives_and_rubbish_do_not_disturb(run):
    async def scenario():
        async with serving() as (server, _), dial(server) as tcp, dial(server, "UDP") as udp:
            tcp.keep = lambda message: None
            tcp.send(b"\r\n\r\n")
            await until(lambda: tcp.raw == b"\r\n")
            for rubbish in (
                b"\r\n\r\n",
                b"\0\0\0\0",
                b"\x00\x01\x00\x00\x21\x12\xa4\x42",
                b"GET / HTTP/1.1\r\n\r\n",
            ):
                udp.send(rubbish)
            # The answer to this one cannot fit a datagram.
            udp.send(udp.write("OPTIONS", Call_ID="x" * 65200))
            assert (await udp.ask("OPTIONS")).cseq == (2, "OPTIONS")

    run(scenario)


def test_large_body_is_refused_and_the_connection_goes_on(run):
    async def scenario():
        async with (
            serving(max_message_bytes=2000) as (server, _),
            dial(server) as tcp,
            dial(server, "UDP") as udp,
        ):
            assert (await tcp.ask("INVITE", "x" * 300_000)).status == 413
            assert (await tcp.ask("OPTIONS")).status == 200
            assert (await udp.ask("INVITE", "x" * 3000)).status == 513

    run(scenario)


@pytest.mark.parametrize(
    ("headers", "status"), [({"Subject": "x" * 3000}, 513), ({"Content_Length": "-1"}, 400)]
)
def test_stream_that_cannot_be_framed_is_answered_and_closed_but_its_call_lives(run, headers, status):
    async def scenario():
        async with serving(max_message_bytes=2000) as (server, application):
            async with dial(server) as phone:
                await phone.establish()
                assert (await phone.ask("OPTIONS", **headers)).status == status
                assert await phone.inbox.get() is None
            async with dial(server) as again:
                again.send(phone.write("BYE"))
                assert (await again.inbox.get()).status == 200
            await until(lambda: application.handlers[0].endings == [EndReason.BYE])

    run(scenario)


def test_idle_connection_is_closed_unless_it_carries_a_call(run):
    async def scenario():
        async with serving(idle_seconds=0.5) as (server, _), dial(server) as busy:
            await busy.establish()
            async with dial(server) as idle:
                assert await idle.inbox.get() is None
            assert (await busy.ask("BYE")).status == 200
            assert await busy.inbox.get() is None

    run(scenario)


def test_dripped_message_and_stalled_handshake_are_cut_off(run, tls):
    async def scenario():
        async with serving(message_seconds=0.1, tls=tls[0], tls_port=0) as (server, _), dial(server) as phone:
            reader, writer = await asyncio.open_connection("127.0.0.1", server.tls_port)
            while phone.inbox.empty():
                phone.send(b"O")
                await asyncio.sleep(0.02)
            with contextlib.suppress(ConnectionError):
                assert await reader.read() == b""
            writer.close()
            await until(lambda: len(server.endpoint.transports.connections) == 0)

    run(scenario)


def test_slow_reader_is_dropped_and_others_are_served(run):
    async def scenario():
        async with (
            serving(max_unsent_bytes=10_000) as (server, _),
            dial(server) as slow,
            dial(server) as other,
        ):
            assert (await slow.ask("OPTIONS")).status == (await other.ask("OPTIONS")).status == 200
            slow.stream.pause_reading()
            while len(server.endpoint.transports.connections) == 2:
                slow.send(slow.write("OPTIONS", Call_ID="x" * 60_000))
                await asyncio.sleep(0.001)
            assert (await other.ask("OPTIONS")).status == 200

    run(scenario)


def test_at_the_connection_limit_only_one_without_a_call_makes_room(run):
    async def scenario():
        async with serving(max_connections=1) as (server, _), dial(server) as idle:
            await idle.ask("OPTIONS")
            async with dial(server) as busy:
                await busy.establish()
                assert await idle.inbox.get() is None
                async with dial(server) as extra:
                    assert await extra.inbox.get() is None
                assert (await busy.ask("BYE")).status == 200

    run(scenario)


def test_stranger_is_refused_and_never_sent_a_request(run):
    async def scenario():
        async with (
            serving(allowed_networks=(ip_network("192.0.2.0/24"),)) as (server, application),
            dial(server) as tcp,
            dial(server, "UDP") as udp,
        ):
            assert await tcp.inbox.get() is None
            refusal = await udp.ask("INVITE", OFFER)
            assert (refusal.status, application.handlers, transaction_count(server)) == (403, [], 0)
            assert "127.0.0.1 is not in the allowed networks" in refusal.get("warning")
            with pytest.raises(TransportError, match="cannot send to"):
                await server.endpoint.transports.open_flow("UDP", "127.0.0.1", server.port)

    run(scenario)


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_ipv4_peer_of_an_ipv6_socket_is_seen_as_ipv4(run, transport):
    need_ipv6()

    async def scenario():
        allowed = (ip_network("127.0.0.0/8"),)
        async with (
            serving(host="::ffff:127.0.0.1", allowed_networks=allowed) as (server, application),
            dial(server, transport) as phone,
        ):
            ok = await phone.establish()
            assert ok.via.parameters["received"] == application.handlers[0].call.peer_host == "127.0.0.1"
            await phone.ask("BYE")

    run(scenario)


def test_port_in_use_is_named_and_no_descriptor_is_left(run):

    async def cycle():
        async with serving() as (server, _), dial(server) as phone:
            await phone.establish()
            await phone.ask("BYE")
            with pytest.raises(ListenError, match=f"cannot listen for SIP on 127.0.0.1:{server.port}"):
                await SipServer(Application(), SipOptions(port=server.port)).start()

    async def scenario():
        await cycle()
        before = psutil.Process().num_fds()
        await cycle()
        await until(lambda: psutil.Process().num_fds() <= before)

    run(scenario)
