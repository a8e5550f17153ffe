import os
import signal

import httpx
import pytest
from pydantic import ValidationError

from hearline.gateway.config.settings import Settings
from hearline.gateway.sdp.description import parse_sdp
from tests.gateway.rig import DIGITS, eventually, utterance
from tests.gateway.rtp.streams import Sender
from tests.gateway.rtsp.client import RECOGNIZER, SYNTHESIZER, Connection, Session, open_session
from tests.gateway.served import ServerProcess, metrics
from tests.reference import program


@pytest.fixture
def rig(serve):
    return serve(rtsp_port=0)


def test_it_is_off_by_default(serve):
    assert serve().gateway.rtsp_port is None


def test_it_is_no_way_round_passwords():
    with pytest.raises(ValidationError, match="RTSP has no passwords"):
        Settings(rtsp_port=0, sip={"users": {"ivr": "secret"}})


def test_a_recognition_has_version_1s_names_and_scales(rig):
    session = open_session(rig)
    started = session.recognize(543257, **{"Confidence-Threshold": 85, "Save-Waveform": "true"})
    assert started.start == "MRCP/1.0 543257 200 IN-PROGRESS"
    session.play(utterance())
    assert session.event().start == "START-OF-SPEECH 543257 IN-PROGRESS MRCP/1.0"
    done = session.event()
    assert done.carrier.start == f"ANNOUNCE rtsp://hearline/{RECOGNIZER} RTSP/1.0"
    assert done.start == "RECOGNITION-COMPLETE 543257 COMPLETE MRCP/1.0"
    assert done.headers.get("Completion-Cause") == "000 success"
    assert done.headers.get("Content-Type") == "application/x-nlsml"
    assert b'confidence="90"' in done.body
    assert httpx.get(done.headers.get("Waveform-URL"), trust_env=False).content.startswith(b"RIFF")
    assert session.request("TEARDOWN").status == 200
    eventually(rig.is_empty)
    assert session.announce(b"STOP 543258 MRCP/1.0\r\n\r\n").status == 454
    assert metrics(rig)["hearline_calls_ended_total bye"] == 1


def test_parameters_come_back_as_they_were_set(rig):
    session = open_session(rig)
    assert session.ask("SET-PARAMS 1", {"Confidence-Threshold": 1, "Sensitivity-Level": 100}).start.endswith(
        "200 COMPLETE"
    )
    got = session.ask(
        "GET-PARAMS 2", {"Confidence-Threshold": "", "Sensitivity-Level": "", "Speed-Vs-Accuracy": ""}
    )
    assert [value for _, value in got.headers] == ["1", "100", "50"]
    refused = session.ask("SET-PARAMS 3", {"Confidence-Threshold": 150})
    assert refused.start == "MRCP/1.0 3 404 COMPLETE"
    assert refused.headers.get("Confidence-Threshold") == "150"


def test_timers_start_when_asked(rig):
    session = open_session(rig)
    session.recognize(**{"Recognizer-Start-Timers": "false", "No-Input-Timeout": 0})
    assert session.ask("GET-PARAMS 2", {"No-Input-Timeout": ""}) and not session.connection.events
    assert session.ask("RECOGNITION-START-TIMERS 3").start == "MRCP/1.0 3 200 COMPLETE"
    assert session.event().headers.get("Completion-Cause") == "002 no-input-timeout"


def test_request_ids_may_fall_and_a_second_recognition_is_refused(rig):
    session = open_session(rig)
    session.ask("SET-PARAMS 900")
    assert session.recognize(7).start == "MRCP/1.0 7 200 IN-PROGRESS"
    assert session.recognize(6).start == "MRCP/1.0 6 402 COMPLETE"
    assert "Active-Request-Id-List" not in session.ask("STOP 5", {"Active-Request-Id-List": 901}).headers
    assert session.ask("STOP 4", {"Active-Request-Id-List": 7}).headers.get("Active-Request-Id-List") == "7"
    assert session.recognize(3).start == "MRCP/1.0 3 200 IN-PROGRESS"


def test_a_bad_grammar_has_version_1s_cause(rig):
    refused = open_session(rig).ask(
        "RECOGNIZE 1", {"Content-Type": "application/grammar+xml"}, b"<grammar><rule"
    )
    assert refused.start == "MRCP/1.0 1 407 COMPLETE"
    assert refused.headers.get("Completion-Cause") == "005 gram-comp-failure"


@pytest.mark.parametrize("sdp", ["none", "no address"])
def test_the_setups_of_the_rfc(rig, sdp):
    session = Session(Connection(rig))
    answer = session.set_up(
        "recognizer/", b"" if sdp == "none" else session.sdp("sendrecv", address="0.0.0.0")
    )
    assert [(line.kind, line.port, line.formats) for line in answer.sdp.media] == [
        ("audio", session.rtp_port, ["0", "101"])
    ]
    session.recognize(grammar=f"{DIGITS}?length=1", **{"DTMF-Term-Timeout": 0})
    session.play(Sender().key("4"))
    session.event()
    assert b"<instance>4</instance>" in session.event().body


@pytest.mark.parametrize("second_setup", ["no SDP", "its own direction", "a line each"])
def test_a_prompt_and_a_recognizer_share_a_session(rig, second_setup):
    program("flite")
    session, prompts = open_session(rig), rig.udp()
    sdp = {"no SDP": b"", "its own direction": session.sdp("recvonly")}.get(second_setup)
    if sdp is None:
        sdp = session.sdp() + b"m=audio %d RTP/AVP 0\r\na=recvonly\r\n" % prompts.getsockname()[1]
    else:
        prompts = session.rtp
    heard_at = session.rtp_port
    assert session.set_up(SYNTHESIZER, sdp).status == 200
    session.rtp_port = heard_at
    ssml = b'<speak><mark name="here"/><sentence>Hello. <break time="60s"/></sentence></speak>'
    started = session.ask("SPEAK 5", {"Content-Type": "application/synthesis+ssml"}, ssml, SYNTHESIZER)
    assert (started.start, list(started.headers)) == ("MRCP/1.0 5 200 IN-PROGRESS", [])
    assert session.event().headers.get("Speech-Marker") == "here"
    assert len(prompts.recv(2000)) == 172
    assert session.ask("STOP 6", path=SYNTHESIZER).headers.get("Active-Request-Id-List") == "5"
    assert session.request("TEARDOWN", SYNTHESIZER).status == 200
    assert rig.gateway.object_counts()["channels"] == 1
    session.recognize()
    session.play(utterance())
    session.event()
    assert session.event().headers.get("Completion-Cause") == "000 success"


def test_discovery(rig):
    connection = Connection(rig)
    [audio] = parse_sdp(connection.request("DESCRIBE").body).media
    assert {"PCMU", "TELEPHONE-EVENT"} <= {each.name for each in audio.rtp_formats()}
    assert "ANNOUNCE" in connection.request("OPTIONS").headers.get("Public")
    assert rig.is_empty()


def test_bad_requests_name_their_cause_and_spare_the_other_sessions(rig):
    good = open_session(rig)
    good.recognize()
    connection, other = good.connection, open_session(rig, good.connection)
    new = Session(connection)
    for response, status, cause in [
        (other.announce(b"\xff\x00"), 400, "does not begin as a request"),
        (other.announce(b"STOP 1 MRCP/1.0\r\n\r\n", "media/speechsynthesizer"), 455, "no SETUP"),
        (other.request("ANNOUNCE", body=b"x"), 415, "application/mrcp"),
        (other.request("PLAY"), 405, "does not use"),
        (connection.request("ANNOUNCE"), 454, "needs the Session"),
        (new.set_up("media/verifier"), 404, "/media/speechrecognizer"),
        (new.set_up(sdp=b"hello"), 400, "not SDP"),
        (new.set_up(sdp=new.sdp(types="15")), 406, "codecs"),
        (new.set_up(Transport="RTP/AVP/TCP;interleaved=0-1"), 461, "UDP"),
        (new.set_up(sdp=b"", Transport="RTP/AVP"), 461, "port"),
    ]:
        assert (response.status, cause in response.headers.get("Warning")) == (status, True), response
    assert rig.gateway.object_counts()["calls"] == 2
    good.play(utterance())
    good.event()
    assert good.event().headers.get("Completion-Cause") == "000 success"


def test_a_large_body_is_skipped_and_other_data_closes_the_connection(serve):
    connection = Connection(serve(rtsp_port=0, limits={"message_bytes": 1000}))
    assert connection.request("ANNOUNCE", body=b"x" * 5000).status == 413
    assert connection.request("OPTIONS").status == 200
    connection.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert connection.read().status == 400
    assert connection.is_closed()


def test_admission(serve):
    rig = serve(rtsp_port=0, limits={"calls": 1})
    session = open_session(rig)
    refused = Session(session.connection).set_up()
    assert (refused.status, refused.headers.get("Retry-After")) == (503, "5")
    assert session.connection.request("OPTIONS").status == 503
    assert session.request("OPTIONS").status == 200
    assert metrics(rig)["hearline_calls_refused_total 503"] == 1


def test_only_allowed_hosts_connect_and_a_session_is_its_hosts_own(serve):
    rig = serve(rtsp_port=0, allow="127.0.0.1 127.0.0.2")
    assert Connection(rig, "127.0.0.3").is_closed()
    session = open_session(rig)
    session.connection = Connection(rig, "127.0.0.2")
    assert session.request("TEARDOWN").status == 454
    session.connection = Connection(rig)
    assert session.recognize().start.endswith("IN-PROGRESS")


@pytest.mark.parametrize("used", [False, True])
def test_a_session_ends_after_its_connection(serve, used):
    rig = serve(rtsp_port=0, limits={"disconnect_seconds": 0.1})
    session = open_session(rig)
    if used:
        session.recognize()
    session.connection.close()
    eventually(lambda: rig.is_empty() and not rig.gateway.object_counts()["mrcp_connections"])


def test_workers_serve_it_and_a_lost_one_ends_its_recognition(tmp_path):
    with ServerProcess(tmp_path, "--workers", "2", "--rtsp-port", "0") as server:
        connection = Connection(server)
        sessions = [open_session(server, connection) for _ in range(2)]
        for session in sessions:
            session.recognize(grammar=f"{DIGITS}?length=1", **{"DTMF-Term-Timeout": 0})
        first = eventually(lambda: server.logged("started by .* over RTSP"))[0]["worker"]
        os.kill(server.workers()[first], signal.SIGKILL)
        lost = sessions[0].event()
        assert lost.headers.get("Completion-Cause") == "006 error"
        assert "its worker has ended" in lost.headers.get("Completion-Reason")
        sessions[1].play(Sender().key("7"))
        sessions[1].event()
        assert b"<instance>7</instance>" in sessions[1].event().body
