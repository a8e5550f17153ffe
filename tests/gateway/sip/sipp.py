"""Writes SIPp scenarios and runs them."""

import subprocess
from xml.sax.saxutils import quoteattr

from tests.reference import program

_MODES = {"UDP": "u1", "TCP": "t1"}
_OPTIONS = (
    "-i 127.0.0.1 -mi 127.0.0.1 -ci 127.0.0.1 -bind_local -nostdin -r 100 -timeout 90s -timeout_error "
    "-max_retrans 12 -max_invite_retrans 12 -default_behaviors none"
)


def sdp(*media, version=1):
    head = f"v=0\no=- 7 {version} IN IP4 [local_ip]\ns=-\nc=IN IP4 [local_ip]\nt=0 0\n"
    return head + "\n".join(media)


def send(method, cseq, body="", *headers, in_call=True, of=None, retransmit=True):
    """A request. `of` names the request whose branch it shares, as a CANCEL or the ACK of a refusal does."""
    branch = f"z9hG4bK[pid]-[call_number]-{cseq}{of or method}"
    lines = [
        f"{method} sip:[remote_ip]:[remote_port] SIP/2.0",
        f"Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch={branch}",
        "Max-Forwards: 70",
        "From: <sip:sipp@[local_ip]>;tag=[call_number]",
        "To: <sip:[remote_ip]:[remote_port]>" + ("[peer_tag_param]" if in_call else ""),
        "Call-ID: [call_id]",
        f"CSeq: {cseq} {method}",
        "Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>",
        *headers,
    ]
    if body.startswith("v=0"):
        lines.append("Content-Type: application/sdp")
    text = "\n".join([*lines, "Content-Length: [len]", "", body])
    # Naming the transaction keeps a late repeat of one response from passing for the next.
    attributes = "" if method == "ACK" else f' start_txn="{cseq}{method}"'
    attributes += f' ack_txn="{cseq}INVITE"' if method == "ACK" else ' retrans="200"' * retransmit
    return f"<send{attributes}><![CDATA[\n{text}\n]]></send>"


def expect(status, method, cseq, *patterns, attributes=""):
    """A response, which must match each regular expression."""
    checks = "".join(
        f'<ereg regexp={quoteattr(pattern)} search_in="msg" check_it="true" assign_to="seen"/>'
        f'<log message="[$seen]"/>'
        for pattern in patterns
    )
    action = f"<action>{checks}</action>" if checks else ""
    trying = f'<recv response="100" optional="true" response_txn="{cseq}INVITE"/>' * (method == "INVITE")
    return f'{trying}<recv response="{status}" response_txn="{cseq}{method}" {attributes}>{action}</recv>'


def accept(method):
    copied = "\n".join(f"[last_{name}:]" for name in ("Via", "From", "To", "Call-ID", "CSeq"))
    response = f"SIP/2.0 200 OK\n{copied}\nContent-Length: 0\n"
    return f'<recv request="{method}"/><send><![CDATA[\n{response}\n]]></send>'


def run_sipp(folder, port, transport, steps, *options, calls=1):
    scenario = folder / "scenario.xml"
    scenario.write_text(f'<?xml version="1.0"?>\n<scenario name="test">\n{"".join(steps)}\n</scenario>\n')
    command = [
        program("sipp"),
        f"127.0.0.1:{port}",
        "-sf",
        scenario,
        "-t",
        _MODES[transport],
        "-m",
        str(calls),
    ]
    run = subprocess.run([*command, *_OPTIONS.split(), *options], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr + run.stdout
