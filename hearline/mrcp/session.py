"""What lasts from request to request of a channel's parameters: SET-PARAMS and GET-PARAMS (section 6.1)."""

import logging
import re
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from hearline.mrcp.cookies import CookieStore
from hearline.mrcp.headers import MAX_VALUE_BYTES, Fault, GenericParameters, vendor_pairs
from hearline.mrcp.wire.messages import Request, Response, Status, one_line, quoted

log = logging.getLogger(__name__)

_VENDOR = "vendor-specific-parameters"
_CONTEXT_BLOCK = "recognizer-context-block"
_MOST_ECHOED = 32
_Parameters = TypeVar("_Parameters", bound=GenericParameters)


@dataclass(frozen=True, slots=True)
class FetchOptions:
    """A request's Fetch-Timeout in seconds, None where unsaid, its Cache-Control, and its call's cookies."""

    timeout: float | None = None
    cache_control: str = ""
    cookies: CookieStore = field(default_factory=CookieStore)


class SessionParameters(Generic[_Parameters]):
    def __init__(self, values: _Parameters, role: str, foreign: re.Pattern[str]) -> None:
        """`foreign` matches other resources' headers. To ignore those would hide a mistake."""
        self.values = values
        self.cookies = CookieStore()
        self.role = role
        self._headers, self._foreign = values.headers, foreign

    def for_request(self, request: Request) -> _Parameters:
        """The session's values under the request's own.

        A bad value is logged and passed over: users type these into dial plans, and Cisco's are malformed.
        """
        values, faults = self.values.read(request.headers)
        if faults:
            reasons = one_line("; ".join(dict.fromkeys(fault.reason for fault in faults)))
            log.info("%s %d has a bad header: %s", request.method, request.request_id, reasons)
        if "logging_tag" in values:
            self.values = replace(self.values, logging_tag=values["logging_tag"])
        self._take_cookies(request)
        return self.values.changed(values)

    def fetch_options(self, parameters: _Parameters) -> FetchOptions:
        cache_control = self._headers["cache-control"].write(parameters.cache_control)
        return FetchOptions(parameters.fetch_timeout or None, cache_control, self.cookies)

    def set(self, request: Request) -> Response:
        """All of the values are set, or none."""
        values, faults = self.values.read(request.headers)
        ignored = False
        for name, value in request.headers:
            header = self._headers.get(name.lower())
            if self._foreign.fullmatch(name.lower()):
                faults.append(self._unsupported(name, value))
            elif header is None:
                ignored |= name.lower() != "set-cookie"
            elif not header.lasts:
                ignored = True
                values.pop(header.field, None)
        if faults:
            return refusal(request, faults)
        self.values = self.values.changed(values)
        self._take_cookies(request)
        return request.reply(Status.SOME_HEADERS_IGNORED if ignored else Status.SUCCESS)

    def get(self, request: Request) -> Response:
        lasting = {name: header for name, header in self._headers.items() if header.lasts}
        asked = {name.lower(): (name, value) for name, value in request.headers}
        known = {*self._headers, "set-cookie", _CONTEXT_BLOCK}
        if faults := [self._unsupported(name, "") for key, (name, _) in asked.items() if key not in known]:
            return refusal(request, faults)
        fields = []
        for key in asked or [*lasting, "set-cookie"]:
            if key == "set-cookie":
                fields += self.cookies.headers()
            elif key == _VENDOR:
                fields += self._vendor_fields(";".join(request.headers.get_all(_VENDOR)))
            elif header := self._headers.get(key):
                value = header.write(getattr(self.values, header.field))
                if value or asked:
                    fields.append((header.name, value))
        return request.reply(Status.SUCCESS, headers=fields)

    def _vendor_fields(self, asked: str) -> list[tuple[str, str]]:
        known = self.values.vendor_specific_parameters
        lines: list[str] = []
        for name in vendor_pairs(asked) or known:
            if name in known:
                value = known[name]
                pair = f"{name}={value if re.fullmatch(r'[-.0-9A-Za-z_]+', value) else quoted(value)}"
                if lines and len(f"{lines[-1]};{pair}".encode()) <= MAX_VALUE_BYTES:
                    lines[-1] += ";" + pair
                else:
                    lines.append(pair)
        return [(self._headers[_VENDOR].name, line) for line in lines]

    def _unsupported(self, name: str, value: str) -> Fault:
        return Fault(Status.UNSUPPORTED_HEADER, name, value, f"{name} is not a parameter of this {self.role}")

    def _take_cookies(self, request: Request) -> None:
        for header in request.headers.get_all("Set-Cookie"):
            self.cookies.store_from_client(header)


def refusal(request: Request, faults: list[Fault]) -> Response:
    """Section 6.1.1 ranks the errors, and has the headers at fault sent back."""
    ranking = (Status.ILLEGAL_VALUE, Status.UNSUPPORTED_HEADER, Status.UNSUPPORTED_VALUE)
    status = min((fault.status for fault in faults), key=ranking.index)
    shown = [fault for fault in faults if fault.status == status][:_MOST_ECHOED]
    echoed = [(fault.name[:100], one_line(fault.value, MAX_VALUE_BYTES)) for fault in shown]
    return request.refuse(status, "; ".join(fault.reason for fault in shown), echoed)
