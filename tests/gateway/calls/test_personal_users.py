"""Personal grammars belong to the SIP user whose password opened the call."""

import hashlib
import re
from types import SimpleNamespace

from tests.gateway.rig import control_line
from tests.recognizer.enrollment.voice import enroll, library_at
from tests.samples import shipped_recognizer

NAMED = {"Personal-Grammar-URI": "ann", "Phrase-Id": "savings"}


def md5(*parts):
    return hashlib.md5(":".join(parts).encode()).hexdigest()


def call_as(rig, user):
    call, uri = rig.dial(), "sip:asr@hearline"
    challenge = call.offer(control_line()).headers.get("WWW-Authenticate")
    realm, nonce = (re.search(f'{name}="(.*?)"', challenge)[1] for name in ("realm", "nonce"))
    proof = md5(md5(user, realm, "hush"), nonce, "00000001", "c", "auth", md5("INVITE", uri))
    line = (
        f'\r\nAuthorization: Digest username="{user}", realm="{realm}", nonce="{nonce}", uri="{uri}", '
        f'qop=auth, nc=00000001, cnonce="c", response="{proof}"\r\n'
    ).encode()
    sip = call.sip
    call.sip = SimpleNamespace(
        recv=sip.recv,
        getsockname=sip.getsockname,
        sendto=lambda data, to: sip.sendto(data.replace(b"\r\n", line, 1), to),
    )
    assert call.offer(control_line()).status == 200
    call.sip, call.control = sip, rig.connect()
    return call


def hears_savings(call):
    headers = {"Content-Type": "text/uri-list", "Interpret-Text": "savings"}
    assert call.ask("INTERPRET", headers, b"personal:ann").status == 200
    return call.next().headers.get("Completion-Cause") == "000 success"


def test_one_user_neither_hears_nor_changes_anothers_grammar(serve, tmp_path, caplog):
    library = library_at(tmp_path / "a.db")
    enroll(library.for_call(library.log, "east"), "savings")
    sip = {"users": {"east": "hush", "west": "hush"}, "digest_algorithms": "MD5"}
    rig = serve(shipped_recognizer(), enrollment={"store": library.store.path}, sip=sip)
    east, west = call_as(rig, "east"), call_as(rig, "west")
    assert west.ask("MODIFY-PHRASE", NAMED | {"Phrase-NL": "+1900"}).status == 407
    assert west.ask("DELETE-PHRASE", NAMED).status == 200
    assert (hears_savings(east), hears_savings(west)) == (True, False)
    assert east.ask("DELETE-PHRASE", NAMED).status == 200
    assert not hears_savings(east)
    (line,) = (message for message in caplog.messages if "deleted" in message)
    assert line.startswith(f"call {east.call_id}: DELETE-PHRASE ")
    assert "the personal grammar ann, as the user east (channel " in line
