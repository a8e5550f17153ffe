"""The log lines of one call. What the caller said or keyed is left out unless the operator asks for it."""

import json
import logging
from collections.abc import Sequence
from typing import Any

from hearline.gateway.monitoring.call_history import Entry
from hearline.gateway.monitoring.metrics import cause_name
from hearline.gateway.net.sockets import authority
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.speechrecog.actions import Report
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import one_line
from hearline.redaction import redact_text

_NAME_BYTES = 100


class CallLog(logging.LoggerAdapter[logging.Logger]):
    """Each record names its call, in the text and as the attributes `call_id` and `logging_tag`."""

    def __init__(self, call_id: str, local_host: str, results: bool, entry: Entry) -> None:
        """`entry` is the call's page of the history, which gets its reports and warnings too."""
        super().__init__(logging.getLogger("hearline.gateway.call"))
        self.tag = ""
        self._call_id = one_line(call_id, _NAME_BYTES)
        self._local_host = local_host
        self._results = results
        self._entry = entry
        self._has_refused_waveform = False

    def log(self, level: int, msg: object, *args: object, **kwargs: Any) -> None:
        if level >= logging.WARNING:
            self._entry.note(str(msg) % args)
        if self.isEnabledFor(level):
            tag = one_line(self.tag, _NAME_BYTES)
            extra = {"call_id": self._call_id, "logging_tag": tag, **kwargs.pop("extra", {})}
            name = f"{self._call_id} [{tag}]" if tag else self._call_id
            text = one_line(redact_text(str(msg) % args), 2000)
            self.logger.log(level, "call %s: %s", name, text, extra=extra, **kwargs)

    def report(self, report: Report, heard: Statistics, port: int | None, on_hold: bool) -> None:
        parts = ["stopped" if report.cause is None else report.cause.header[1], report.reason]
        fields: dict[str, object] = {
            "method": report.method,
            "request_id": report.request_id,
            "cause": cause_name(report),
        }
        name = f"{report.method} {report.request_id}"
        grammars, secret = report.grammars, report.confidential
        self._entry.add_turn(
            name, parts[0], report.result, reason=report.reason, grammars=grammars, confidential=secret
        )
        if report.method == "RECOGNIZE" and heard.packets:
            parts.append(f"{heard.codec or 'no audio'}, {heard.packets} packets, {heard.lost} lost")
            fields |= {"codec": heard.codec, "packets": heard.packets, "lost": heard.lost}
        if report.result and report.result.given_by:
            fields["pass"] = report.result.given_by
            parts += ["second pass"] * (report.result.given_by == "second")
        if report.result and report.result.candidates:
            best = report.result.candidates[0]
            parts.append(f"{report.result.mode}, confidence {best.confidence:.2f}")
            fields |= {"mode": report.result.mode, "confidence": round(best.confidence, 3)}
            if self._results and not report.confidential:
                fields |= {"text": best.text, "meaning": best.meaning}
                parts.append(json.dumps({"text": best.text, "meaning": best.meaning}, ensure_ascii=False))
        summary = "; ".join(filter(None, parts))
        self.info("%s %d: %s", report.method, report.request_id, summary, extra={"fields": fields})
        if report.cause is Cause.NO_INPUT_TIMEOUT and (why := self._why_no_rtp(heard, port, on_hold)):
            self.warning("%s", why)

    def grammar_warnings(self, warnings: Sequence[str]) -> None:
        """For the history alone. The log has them once for each grammar, not for each call."""
        self._entry.note_grammar_warnings(warnings)

    def waveform_refused(self) -> None:
        if not self._has_refused_waveform:
            self._has_refused_waveform = True
            self.info("Save-Waveform has no effect, because waveforms.enabled is off")

    def _why_no_rtp(self, heard: Statistics, port: int | None, on_hold: bool) -> str:
        if port is None:
            return "No RTP arrived: the channel has no audio line in the SDP"
        if on_hold:
            return "No RTP arrived: the call is on hold"
        where = authority(self._local_host, port)
        if heard.discarded and heard.discarded >= heard.packets:
            return f"No RTP arrived at {where} that could be used: {heard.last_discard}"
        if not heard.packets:
            return (
                f"No RTP arrived at {where}. Check that the client can reach that address over UDP; "
                "behind NAT or in a container, set --advertised-host and publish the RTP ports"
            )
        return ""
