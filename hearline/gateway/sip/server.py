"""The user agent server: screens requests (RFC 3261 section 8.2) and hands them to their calls."""

import asyncio
import contextlib

from hearline.gateway.sip.application import Application, Refusal
from hearline.gateway.sip.body import ACCEPT, accepts_sdp
from hearline.gateway.sip.call import ALLOW, METHODS, SUPPORTED, ServerCall
from hearline.gateway.sip.dialog import DialogId, dialog_id
from hearline.gateway.sip.digest import Authenticator
from hearline.gateway.sip.endpoint import Endpoint, Incoming
from hearline.gateway.sip.message import Request
from hearline.gateway.sip.options import SipOptions

_OTHER_METHODS = ("MESSAGE", "PRACK", "PUBLISH", "REFER", "REGISTER", "SUBSCRIBE")
# 100rel binds only provisional responses above 100 (RFC 3262 section 3), and we send none.
_MAY_BE_REQUIRED = ("timer", "100rel")


class SipServer:
    def __init__(self, application: Application, options: SipOptions) -> None:
        self.endpoint = Endpoint(options, self._handle)
        self._application = application
        self._calls: dict[DialogId, ServerCall] = {}
        self._is_stopping = False
        self._last_call_gone = asyncio.Event()
        self._authenticator = (
            Authenticator(options.users, options.realm, options.digest_algorithms, options.nonce_seconds)
            if options.users
            else None
        )

    @property
    def port(self) -> int:
        return self.endpoint.transports.port

    @property
    def tls_port(self) -> int | None:
        return self.endpoint.transports.tls_port

    @property
    def call_count(self) -> int:
        """Includes a call that has ended while our BYE awaits its answer."""
        return len(self._calls)

    async def start(self) -> None:
        await self.endpoint.transports.start()

    async def stop(self) -> None:
        """Hangs up every call, and waits long enough for each BYE to be sent twice."""
        self._is_stopping = True
        for call in list(self._calls.values()):
            call.shut_down()
        if self._calls:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._last_call_gone.wait(), 2 * self.endpoint.options.t1)
        await self.endpoint.stop()

    def _handle(self, incoming: Incoming) -> None:
        request = incoming.request
        call = self._calls.get(dialog_id(request))
        if request.method == "ACK":
            if call:
                call.receive_ack(request)
        elif request.method == "OPTIONS":
            self._describe(incoming, call)
        elif call:
            try:
                self.endpoint.serve(incoming, in_call=True)
            except Refusal:
                # However full the table is, a BYE is obeyed; only its repeats go unrecognised.
                if request.method != "BYE":
                    raise
            _screen(request)
            call.dialog.check_order(request)
            call.receive(incoming)
        elif request.method == "INVITE" and not request.recipient.tag:
            self._open(incoming)
        else:
            _screen(request)
            raise Refusal(481, "no call matches this request")

    def _describe(self, incoming: Incoming, call: ServerCall | None) -> None:
        """Answers OPTIONS with no transaction, so that probes cost no memory (section 11.2)."""
        _screen(incoming.request)
        transports = self.endpoint.transports
        headers = [("Contact", transports.contact(incoming.flow)), ALLOW, ACCEPT, SUPPORTED]
        if incoming.request.recipient.tag:
            # Inside a dialog it only asks whether the call lives, which a full server must not deny.
            if call is None:
                raise Refusal(481, "no call matches this request")
            incoming.respond(200, headers)
            return
        self._check_running()
        capabilities = self._application.capabilities(transports.local_host(incoming.flow))
        incoming.accept(headers, capabilities if accepts_sdp(incoming.request) else None)

    def _open(self, incoming: Incoming) -> None:
        user = None
        if self._authenticator:
            # Before a transaction is made, so that strangers cannot fill the table (section 26.3.2.4).
            now = asyncio.get_running_loop().time()
            try:
                user = self._authenticator.check(incoming.request, incoming.flow, now)
            except Refusal:
                # A full server says so at once. A dispatcher would take the answer to our challenge to the
                # next server, where it is worthless.
                self._application.capabilities(self.endpoint.transports.local_host(incoming.flow))
                raise
        self.endpoint.serve(incoming)
        _screen(incoming.request)
        self._check_running()
        call = ServerCall(self.endpoint, incoming, self._forget, user)
        call.start(incoming, self._application.open_call)
        self._calls[call.dialog.id] = call

    def _check_running(self) -> None:
        if self._is_stopping:
            raise Refusal(503, "the server is stopping", retry_after=5)

    def _forget(self, call: ServerCall) -> None:
        self._calls.pop(call.dialog.id, None)
        if self._is_stopping and not self._calls:
            self._last_call_gone.set()


def _screen(request: Request) -> None:
    """Sections 8.2.1 and 8.2.2."""
    if request.method not in METHODS:
        status = 405 if request.method in _OTHER_METHODS else 501
        raise Refusal(status, f"{request.method[:40]} is not supported", headers=(ALLOW,))
    if request.uri.scheme not in ("sip", "sips"):
        raise Refusal(416, "the Request-URI must be sip: or sips:")
    required = request.get_list("require")
    if unsupported := ", ".join(tag for tag in required if tag.lower() not in _MAY_BE_REQUIRED):
        raise Refusal(420, "a required extension is not supported", headers=(("Unsupported", unsupported),))
