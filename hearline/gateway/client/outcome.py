"""How a recognition ended, read from any server's RECOGNITION-COMPLETE (RFC 6787 sections 9.6 and 9.12)."""

import re
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

from hearline.gateway.client.control import explanation
from hearline.mrcp.headers import vendor_pairs
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import Event, Response
from hearline.recognizer.results import Candidate, Result

_NO_MATCH = (
    Cause.NO_MATCH,
    Cause.HOTWORD_MAXTIME,
    Cause.PARTIAL_MATCH,
    Cause.PARTIAL_MATCH_MAXTIME,
    Cause.NO_MATCH_MAXTIME,
)


@dataclass(frozen=True, slots=True)
class Outcome:
    completion: Event | Response
    """A Response where the server completed the request at once."""
    events: tuple[Event, ...] = ()
    """Those that came before it."""
    latency: float | None = None
    """Seconds from the last audio or DTMF digit to the result; None if the result came first."""

    @property
    def cause(self) -> int | None:
        number = re.match(r"[0-9]{1,3}", self.completion.headers.get("Completion-Cause"))
        return int(number[0]) if number else None

    @property
    def result(self) -> Result:
        """NLSML has no word times and no types: the leaves of a meaning are all strings."""
        stated = vendor_pairs(";".join(self.completion.headers.get_all("Vendor-Specific-Parameters")))
        result = self._result()
        return replace(result, given_by="second") if stated.get("hearline.pass") == "second" else result

    def _result(self) -> Result:
        if self.cause == Cause.NO_INPUT_TIMEOUT:
            return Result("no-input")
        if self.cause in _NO_MATCH:
            keyed = any(event.headers.get("Input-Type") == "dtmf" for event in self.events)
            return Result("no-match", mode="dtmf" if keyed else "speech")
        if self.cause not in (Cause.SUCCESS, Cause.SUCCESS_MAXTIME):
            return Result("error", error=explanation(self.completion) or "the result has no Completion-Cause")
        try:
            return _read_nlsml(self.completion.body)
        except (ElementTree.ParseError, ValueError, LookupError, RecursionError) as error:
            return Result("error", error=f"the result is not valid NLSML: {error}")


def _read_nlsml(body: bytes) -> Result:
    root = ElementTree.fromstring(body.strip(b"\0 \t\r\n"))
    candidates, modes = [], []
    for interpretation in root.iterfind("{*}interpretation"):
        heard, instance = interpretation.find("{*}input"), interpretation.find("{*}instance")
        if heard is None or heard.find("{*}nomatch") is not None or heard.find("{*}noinput") is not None:
            continue
        text = " ".join(" ".join(heard.itertext()).split())
        stated = float(interpretation.get("confidence") or heard.get("confidence") or 1)
        confidence = min(1.0, max(0.0, stated / 100 if stated > 1 else stated))
        grammar = interpretation.get("grammar") or root.get("grammar", "")
        candidates.append(
            Candidate(text, text if instance is None else _meaning(instance), confidence, grammar)
        )
        modes.append(heard.get("mode"))
    if not candidates:
        return Result("no-match")
    return Result("match", tuple(candidates), "dtmf" if modes[0] == "dtmf" else "speech")


def _meaning(element: ElementTree.Element) -> Any:
    """Undoes the XML form of SISR section 7, as far as that can be done."""
    children = [(child.tag.rpartition("}")[2], _meaning(child)) for child in element]
    if "length" in element.attrib and all(name == "item" for name, _ in children):
        return [value for _, value in children]
    return dict(children) if children else (element.text or "").strip()
