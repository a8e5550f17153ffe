import socket

import pytest

from tests.gateway.http.harness import DIGITS
from tests.gateway.rig import PATIENCE, Control, eventually
from tests.gateway.served import hears_keys, http_get

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"


def connect(rig, sent=b""):
    opened = rig.closing.enter_context(socket.create_connection((rig.host, rig.gateway.http_port), PATIENCE))
    opened.sendall(sent)
    return opened


def held(rig):
    return len(rig.gateway._worker._web.server_state.connections)


@pytest.mark.parametrize("sent", [b"", HEALTH])
def test_a_connection_that_owes_a_request_is_closed(serve, sent):
    assert Control(connect(serve(http={"header_timeout": 0.1}), sent)).is_closed()


@pytest.mark.parametrize(
    "start",
    [
        HEALTH + b"X: ",
        HEALTH + b"\r\n" + HEALTH + b"X: ",
        b"POST /absent HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999\r\n\r\n",
    ],
    ids=["the first head", "a later head", "a body that was refused"],
)
def test_a_trickle_does_not_keep_it_open(serve, start):
    opened = connect(serve(http={"header_timeout": 0.1}), start)
    with pytest.raises(ConnectionError):
        eventually(lambda: opened.sendall(b"x"))


def test_a_client_that_never_reads_is_cut_off(serve):
    rig = serve(http={"upload_timeout": 0.1, "header_timeout": 600})
    connect(rig, b"GET /console/transfer.wav HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500).recv(1)
    eventually(lambda: not held(rig))


def test_silent_connections_make_room_for_calls_and_health_checks_but_uploads_stay(serve):
    rig = serve(http={"connections": 8, "header_timeout": 600})
    body = f"text=one&grammar={DIGITS}".encode()
    head = "POST /v1/parse HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/x-www-form-urlencoded\r\n"
    upload = connect(rig, f"{head}Expect: 100-continue\r\nContent-Length: {len(body)}\r\n\r\n".encode())
    assert b" 100 " in upload.recv(1000)
    silent = [connect(rig) for _ in range(40)]
    assert all(Control(each).is_closed() for each in silent[:-7])
    assert http_get(rig, "/healthz").status_code == 200
    assert hears_keys(rig.call())
    upload.sendall(body)
    assert b" 200 " in upload.recv(1000)


def test_a_slow_body_has_longer_than_a_head(serve):
    rig = serve(http={"header_timeout": 2})
    slow = connect(rig, b"POST /v1/parse HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1\r\n\r\n")
    assert Control(connect(rig)).is_closed()
    slow.sendall(b"x")
    assert b" 415 " in slow.recv(1000)
