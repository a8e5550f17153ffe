"""A recognizer channel: its headers, bodies and states.

An input is a script. Each step follows "\\n!", and is a request (a method, headers and a body) or a letter
for something that the caller or the server does.
"""

import gzip
from xml.etree import ElementTree

from fuzz.targets import Target
from hearline.errors import HearlineError
from hearline.mrcp.actions import Job
from hearline.mrcp.speechrecog.parameters import HEADERS
from hearline.mrcp.wire.framer import BadMessage, Framer
from hearline.mrcp.wire.messages import Request, Response
from hearline.recognizer.results import Match
from tests.mrcp.harness import PIN, YES_NO, Call

MAX_STEPS = 30
INLINE = b"#JSGF V1.0; grammar g; public <a> = yes {y} | no;"
PARTS = b"--b\nContent-Type: text/plain\nContent-Id: <t>\n\nyes\n--b\nContent-Id: g\n\n%s\n--b--" % INLINE
BOTH = f"{YES_NO}\n{PIN}".encode()

SCRIPTS = [
    [
        b"DEFINE-GRAMMAR\nContent-Id: <g>\n\n" + INLINE,
        b"RECOGNIZE\n\nsession:g",
        b"s3yes",
        b"w9",
        b"GET-RESULT",
    ],
    [
        b'SET-PARAMS\nDTMF-Term-Char: #\nVendor-Specific-Parameters: a="b;c";d=e\nAccept: */*;q=0.5',
        b"GET-PARAMS",
    ],
    [
        b"k12",
        b"RECOGNIZE\nSave-Waveform: true\nStart-Input-Timers: false\n\n" + BOTH,
        b"START-INPUT-TIMERS",
        b"k34",
    ],
    [b"RECOGNIZE\nRecognition-Mode: hotword\nRecognition-Timeout: 900\n\n" + BOTH, b"s0", b"w3", b"k*1234"],
    [b"h", b"RECOGNIZE\nContent-Type: text/uri-list\n\n" + BOTH, b"STOP\nActive-Request-Id-List: 1,2", b"r"],
    [b"RECOGNIZE\nCancel-If-Queue: true\n\n" + BOTH] * 3 + [b"s1no", b"f"],
    [b"INTERPRET\nInterpret-Text: cid:t\nContent-Type: multipart/mixed; boundary=b\n\n" + PARTS],
    [b"DEFINE-GRAMMAR\nContent-Id: g\nContent-Encoding: gzip\n\n" + gzip.compress(INLINE, mtime=0)],
    [
        b"RECOGNIZE\nContent-Type: text/grammar-ref-list; charset=latin-1\nContent-Base: http://grammars.test/\n"
        b"Set-Cookie: a=b; Domain=grammars.test; Expires=Fri, 01 Jan 2100 00:00:00 GMT, c=d; Max-Age=5\n"
        b'Cache-Control: max-age=5\nInput-Waveform-URI: <x>\n\n<yes-no.gram>;weight="0.5"'
    ],
]


def take_step(call: Call, step: bytes, request_id: int) -> None:
    text = step[1:80].decode(errors="replace")
    number = ord(text[:1] or "0")
    match step[:1]:
        case b"s":
            call.say(text[1:], list(Match)[number % 4], seconds=0.06)
        case b"k":
            call.press(text[:10], seconds=0.02)
        case b"w":
            call.now += number % 16 / 4
            call.wait(0.02)
        case b"h":
            call.hold = ["load", "interpret"]
        case b"r":
            call.release_jobs()
        case b"f":
            call.perform(call.channel.fail("the listener broke", call.now))
        case _:
            send_request(call, step, request_id)


def send_request(call: Call, step: bytes, request_id: int) -> None:
    head, _, body = step.partition(b"\n\n")
    method, _, headers = head.partition(b"\n")
    start = b"MRCP/2.0 0 %s %d\nChannel-Identifier: %s\n" % (method, request_id, call.identifier.encode())
    for item in Framer().feed(start + b"Content-Length: %d\n%s\n\n%s" % (len(body), headers, body))[:1]:
        if isinstance(item, Request):
            call.perform(call.channel.receive(item, call.now))


def run(data: bytes) -> None:
    call = Call(max_queue=3)
    for request_id, step in enumerate(data.split(b"\n!")[:MAX_STEPS]):
        take_step(call, step, request_id)
    call.release_jobs()
    call.perform(call.channel.close())

    assert call.progress is None and not call.recording, "a listener or a recording was left open"
    for job in call.done(Job):
        if job.error and not isinstance(job.error, HearlineError):
            raise job.error
    answered = [message.request_id for message in call.messages if isinstance(message, Response)]
    assert len(answered) == len(set(answered)), "a request was answered twice"
    for message in call.messages:
        assert not isinstance(message, BadMessage)
        assert all(len(f"{name}: {value}".encode()) < 1000 for name, value in message.headers)
        if message.body:
            ElementTree.fromstring(message.body)


STEPS = [b"\n!" + step[:60] for script in SCRIPTS for step in script]
FIELDS = [f"\n{header.name}: ".encode() for header in HEADERS.values()]
VALUES = [b"true", b"0", b"0.5", b"us-ascii", b"session:", b"builtin:grammar/date", b"\nContent-Location: "]
TARGET = Target(run, [b"\n!".join(script) for script in SCRIPTS], [*STEPS, *FIELDS, *VALUES], hang_seconds=60)
