import errno

from tests.gateway.rig import eventually
from tests.gateway.served import hears_keys, http_get


def test_health_is_503_while_another_program_holds_the_rtp_ports(serve):
    other = serve()
    call = other.call()
    rig = serve(rtp_ports=f"{call.rtp_port}-{call.rtp_port + 1}")
    answer = http_get(rig, "/healthz")
    assert (answer.status_code, rig.dial().request("OPTIONS").status) == (503, 503)
    assert "RTP ports" in answer.json()["error"]
    assert call.request("BYE").status == 200
    eventually(lambda: http_get(rig, "/healthz").status_code == 200)
    assert hears_keys(rig.call())


def test_health_is_503_while_no_socket_can_be_opened(rig, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr("hearline.gateway.rtp.ports.bound_socket", refuse)
    assert "Too many open files" in http_get(rig, "/healthz").json()["error"]
