"""The log lines of one call. What the caller said or keyed is left out unless the operator asks for it."""

import json
import logging
from collections.abc import Sequence
from typing import Any

from hearline.gateway.monitoring.call_history import Entry
from hearline.gateway.monitoring.metrics import cause_name
from hearline.gateway.net.sockets import authority
from hearline.gateway.records.record import Record
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.actions import Ended
from hearline.mrcp.speechrecog.actions import Report
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import one_line
from hearline.redaction import redact_text

_NAME_BYTES = 100
_MOST_GRAMMARS = 8


class CallLog(logging.LoggerAdapter[logging.Logger]):
    """Each line names its call, in the text and as the attributes `call_id`, `channel` and `logging_tag`."""

    def __init__(self, call_id: str, local_host: str, results: bool, entry: Entry) -> None:
        """`entry` is the call's page of the history, which gets its reports and warnings too."""
        super().__init__(logging.getLogger("hearline.gateway.call"))
        self.tag = self._channel = ""
        self.full_call_id = call_id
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
            extra = {"call_id": self._call_id, "channel": self._channel, "logging_tag": tag}
            extra |= kwargs.pop("extra", {})
            name = f"{self._call_id} [{tag}]" if tag else self._call_id
            text = one_line(redact_text(str(msg) % args), 2000)
            channel = f" (channel {self._channel})" if self._channel else ""
            self.logger.log(level, "call %s: %s%s", name, text, channel, extra=extra, **kwargs)

    def name_channel(self, identifier: str) -> None:
        """A call's channels differ only in their resource. Asterisk shows the rest as RECOG_SID."""
        self._channel = identifier.partition("@")[0]

    def report(
        self, report: Report, heard: Statistics, no_rtp: str = "", record: Record | None = None
    ) -> None:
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
            recovered = f" ({heard.recovered} recovered)" if heard.recovered else ""
            parts.append(
                f"{heard.codec or 'no audio'}, {heard.packets} packets, {heard.lost} lost{recovered}"
            )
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
        if record:
            _add_record(record, parts, fields)
        summary = "; ".join(filter(None, parts))
        self.info("%s %d: %s", report.method, report.request_id, summary, extra={"fields": fields})
        if report.cause is Cause.NO_INPUT_TIMEOUT and no_rtp:
            self.warning("%s", no_rtp)

    def ended(self, ended: Ended) -> None:
        name, cause = (
            f"{ended.method} {ended.request_id}",
            "stopped" if ended.cause is None else ended.cause.header[1],
        )
        self._entry.add_turn(name, cause, reason=ended.reason)
        fields = {"method": ended.method, "request_id": ended.request_id, "cause": cause_name(ended)}
        level, summary = (
            logging.WARNING if ended.failed else logging.INFO,
            "; ".join(filter(None, (cause, ended.reason))),
        )
        self.log(level, "%s: %s", name, summary, extra={"fields": fields})

    def grammar_warnings(self, warnings: Sequence[str]) -> None:
        """For the history alone. The log has them once for each grammar, not for each call."""
        self._entry.note_grammar_warnings(warnings)

    def waveform_refused(self) -> None:
        if not self._has_refused_waveform:
            self._has_refused_waveform = True
            self.info("Save-Waveform has no effect, because waveforms.enabled is off")

    def why_no_rtp(self, heard: Statistics, port: int | None, on_hold: bool) -> str:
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


def _add_record(record: Record, parts: list[str], fields: dict[str, object]) -> None:
    """Nothing here is the caller's words."""
    if record.status == "no-match" and record.confidence is not None:
        parts.append(f"rejected at confidence {record.confidence:.2f}")
        fields["confidence"] = record.confidence
    if record.reason and record.reason != record.cause:
        parts.append(record.reason)
        fields["reason"] = record.reason
    if names := list(dict.fromkeys(each.name for each in record.grammars)):
        fields |= {"grammar": record.grammar or names[0], "grammars": names[:_MOST_GRAMMARS]}
        parts.append(f"grammar {fields['grammar']}" + f" and {len(names) - 1} more" * (len(names) > 1))
