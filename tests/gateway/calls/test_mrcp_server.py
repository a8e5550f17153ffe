"""MRCP connections, over loopback."""

import contextlib
import hashlib
import socket
import ssl

import pytest

from hearline.gateway.net.tls import CertificateError
from tests.gateway.rig import control_line, eventually, utterance


def trusting(certificate):
    context = ssl.create_default_context(cafile=certificate["certificate"])
    context.check_hostname = False
    return context


def test_calls_share_a_connection_and_outlive_each_others_errors(rig):
    first = rig.call()
    assert first.ask("GET-PARAMS").status == 200
    second = rig.dial()
    answer = second.offer(control_line(connection="existing"), second.audio_line()).sdp
    assert answer.media[0].get("connection") == "existing"
    second.control = first.control
    first.recognize()
    second.send_recognize("session:undefined")
    assert second.next().headers.get("Completion-Cause") == "004 grammar-load-failure"
    assert second.ask("SPEAK").status == 401
    second.control.socket.sendall(b"not a message\r\n\r\n")
    assert second.request("BYE").status == 200
    eventually(lambda: rig.gateway.object_counts()["calls"] == 1)
    assert second.ask("STOP").status == 405
    first.play(utterance())
    assert first.heard() == "yes"


def test_existing_is_answered_new_when_there_is_no_connection(rig):
    call = rig.dial()
    answer = call.offer(control_line(connection="existing"), call.audio_line()).sdp
    assert answer.media[0].get("connection") == "new"


def test_messages_split_at_every_byte_or_sent_together(rig):
    call = rig.call()
    for byte in call.encode("GET-PARAMS"):
        call.control.socket.sendall(bytes([byte]))
    call.control.socket.sendall(b"".join(call.encode("STOP") for _ in range(300)))
    assert [call.next().request_id for _ in range(301)] == list(range(1, 302))


def test_a_large_grammar_is_taken_and_one_over_the_limit_is_refused(rig):
    call = rig.call()
    grammar = b"#ABNF 1.0; language en-US; root $a; $a = yes;"
    headers = {"Content-Type": "application/srgs", "Content-Id": "big"}
    assert call.ask("DEFINE-GRAMMAR", headers, grammar + b" " * 8_000_000).status == 200
    assert call.ask("DEFINE-GRAMMAR", headers, grammar + b" " * 9_000_000).status == 504
    call.recognize("session:big")


def test_what_is_not_mrcp_is_closed(rig):
    control = rig.connect()
    control.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert control.is_closed()


def test_a_client_that_does_not_read_holds_up_no_one_and_is_closed(serve, caplog):
    rig = serve(limits={"message_seconds": 1})
    deaf = rig.call()
    deaf.control.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    assert deaf.ask("SET-PARAMS", {"Vendor-Specific-Parameters": "a=" + "b" * 500}).status < 300
    deaf.control.socket.settimeout(0.5)
    with contextlib.suppress(OSError):
        while True:
            deaf.send("GET-PARAMS")
    assert rig.call().hears_speech()
    eventually(lambda: "has read nothing" in caplog.text)
    assert "connection was closed" in deaf.await_bye()


def test_half_a_message_and_an_idle_connection_are_closed(serve, caplog):
    rig = serve(limits={"message_seconds": 0.2, "idle_connection_seconds": 1})
    half, idle = rig.connect(), rig.connect()
    half.socket.sendall(b"MRCP/2.0 500 RECOG")
    assert half.is_closed()
    assert "unfinished" in caplog.text
    assert idle.is_closed()


def test_the_limit_on_connections(serve):
    rig = serve(limits={"connections": 1})
    call = rig.call()
    assert rig.connect().is_closed()
    assert call.ask("GET-PARAMS").status == 200


def test_the_allow_list_covers_sip_and_mrcp(serve, caplog):
    rig = serve(allow="192.0.2.0/24")
    assert rig.connect().is_closed()
    assert "not in the setting `allow`" in caplog.text
    assert rig.dial().offer(control_line()).status == 403


def test_digest_authentication_is_asked_for(serve):
    rig = serve(sip={"users": {"ivr": "secret"}, "digest_algorithms": "SHA-256"})
    response = rig.dial().offer(control_line())
    assert response.status == 401
    assert ["SHA-256" in each for each in response.headers.get_all("WWW-Authenticate")] == [True]


def test_a_channel_is_not_served_to_another_host(rig):
    call = rig.call()
    assert call.ask("GET-PARAMS").status == 200
    try:
        call.control = rig.connect(source="127.0.0.2")
    except OSError:
        pytest.skip("needs 127.0.0.2 on loopback")
    assert call.ask("GET-PARAMS").status == 405


def test_mrcp_over_tls(serve, certificate):
    rig = serve(tls=certificate)
    call = rig.dial()
    control = call.offer(control_line(protocol="TCP/TLS/MRCPv2"), call.audio_line()).sdp.media[0]
    assert (control.protocol, control.port) == ("TCP/TLS/MRCPv2", rig.gateway.mrcp_tls_port)
    call.control = rig.connect()
    assert call.ask("GET-PARAMS").status == 405
    call.control = rig.connect(trusting(certificate))
    digest = hashlib.sha256(call.control.socket.getpeercert(binary_form=True)).digest()
    assert control.get("fingerprint") == "SHA-256 " + digest.hex(":").upper()
    assert call.hears_speech()
    assert "TCP/TLS/MRCPv2" in [media.protocol for media in rig.dial().request("OPTIONS").sdp.media]


def test_a_failed_handshake_leaves_no_connection(serve, certificate):
    rig = serve(tls=certificate | {"client_ca": certificate["certificate"]})
    with pytest.raises((ssl.SSLError, ConnectionError, AssertionError)):
        rig.connect(trusting(certificate)).next()
    with socket.create_connection((rig.host, rig.gateway.mrcp_tls_port)) as plain:
        plain.sendall(b"MRCP/2.0 20 STOP 1\r\n\r\n")
        plain.recv(100)
    eventually(lambda: rig.gateway.object_counts()["mrcp_connections"] == 0)


@pytest.mark.parametrize(
    ("role", "other", "cause"), [("certificate", "key", "no PEM certificate"), ("key", "certificate", "key")]
)
def test_a_wrong_file_is_named(serve, certificate, role, other, cause):
    with pytest.raises(CertificateError, match=f"{other}.pem .*{cause}"):
        serve(tls=certificate | {role: certificate[other]})
