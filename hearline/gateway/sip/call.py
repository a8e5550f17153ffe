"""One call that we answered: offer and answer, ACK, refreshes, and its end (RFC 3261 sections 13 to 15)."""

import asyncio
import logging
import random
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import replace

from hearline.errors import HearlineError
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import CallHandler, EndReason, Refusal
from hearline.gateway.sip.body import SDP, accepts_sdp, media_type, session_description
from hearline.gateway.sip.dialog import Dialog
from hearline.gateway.sip.endpoint import Endpoint, Incoming, Served
from hearline.gateway.sip.fields import Address, quote
from hearline.gateway.sip.message import Message, Request, Response
from hearline.gateway.sip.peer import Peer
from hearline.gateway.sip.referral import Referral
from hearline.gateway.sip.session_timer import SessionTimer, min_se, negotiate

log = logging.getLogger(__name__)

METHODS = ("INVITE", "ACK", "BYE", "CANCEL", "OPTIONS", "UPDATE", "INFO", "NOTIFY")
ALLOW = ("Allow", ", ".join(METHODS))
SUPPORTED = ("Supported", "timer")


class ServerCall:
    """The application's `Call`."""

    def __init__(
        self,
        endpoint: Endpoint,
        invite: Incoming,
        forget: Callable[["ServerCall"], None],
        authenticated_user: str | None,
    ) -> None:
        request = invite.request
        self.dialog = Dialog.for_server(request)
        self.call_id = request.call_id
        self.user = request.uri.user
        self.authenticated_user = authenticated_user
        self.caller = request.sender.uri.text
        self.peer_host = invite.flow.peer_host
        self.local_host = endpoint.transports.local_host(invite.flow)
        self.transport = invite.flow.transport
        self.first_offer: SessionDescription | None = None

        self._endpoint = endpoint
        self._forget = forget
        self._spawn = endpoint.transports.spawn
        self._loop = asyncio.get_running_loop()
        self._peer = Peer(endpoint, self.dialog)
        self._is_sips = "sips" in (request.uri.scheme, self.dialog.next_hop.scheme)
        self._refresh_method = "UPDATE" if "update" in request.tokens("allow") else "INVITE"
        self._handler: CallHandler
        self._handler_lock = asyncio.Lock()
        self._time_limit: asyncio.Timeout | None = None

        self._session_id = str(secrets.randbits(62))
        self._local: SessionDescription | None = None
        self._remote: SessionDescription | None = None
        self._remote_was_offer = False

        self._pending: Incoming | None = None
        """The INVITE or UPDATE that the application is working on."""
        self._unacknowledged: tuple[int, Served] | None = None
        self._offer_is_out = False
        self._settled = asyncio.Event()
        """Set while no 2xx awaits its ACK."""
        self._settled.set()
        self._established = asyncio.Event()
        self._referral: Referral | None = None
        self._expiry: asyncio.TimerHandle | None = None
        self._refresh: asyncio.TimerHandle | None = None
        self._has_ended = False
        self._peer_has_left = False

    def start(self, invite: Incoming, open_call: Callable[["ServerCall"], CallHandler]) -> None:
        offer, timer = self._read_session_request(invite.request)
        self._pending, self.first_offer = invite, offer
        self._handler = open_call(self)
        assert invite.transaction
        invite.transaction.tag = self.dialog.id[1]
        if not self._has_ended:
            invite.transaction.on_cancel = lambda: self._end(EndReason.CANCELLED)
            self._begin(invite, offer, timer)

    def receive(self, incoming: Incoming) -> None:
        """Takes a BYE, INFO, INVITE, NOTIFY or UPDATE of this dialog."""
        request = incoming.request
        if request.method == "BYE":
            self._peer_has_left = True
            incoming.respond(200)
            self._settle()
            self._end(EndReason.BYE)
        elif request.method == "NOTIFY":
            if self._referral is None:
                raise Refusal(481, "no transfer was asked for")
            self._referral.notified(request)
            incoming.respond(200)
        elif self._has_ended:
            raise Refusal(481, "the call is ending")
        elif request.method == "INFO":
            if request.body and (taken := self._handler.info(media_type(request), request.body)):
                self._spawn(self._answer_info(incoming, taken))
            else:
                incoming.respond(200)
        else:
            self._modify(incoming)

    def receive_ack(self, ack: Request) -> None:
        if self._unacknowledged is None or ack.cseq[0] != self._unacknowledged[0]:
            return
        self._settle()
        if self._offer_is_out:
            self._offer_is_out = False
            self._spawn(self._take_answer(ack, is_refresh=False))

    async def acknowledged(self) -> None:
        await self._established.wait()

    async def transfer(self, target: str, timeout: float) -> int:
        referral = self._referral = Referral(self.dialog.local_sequence + 1)

        async def refer() -> None:
            # A NOTIFY may overtake the 202, and our BYE must not abandon the transaction.
            headers = [("Refer-To", f"<{target}>"), ("Referred-By", f"<{own.uri.text}>")]
            response = await self._peer.request("REFER", headers, sips=self._is_sips)
            if response.status >= 300:
                referral.settle(response.status)

        own = Address.parse(self.dialog.local)
        self._spawn(refer())
        try:
            return await asyncio.wait_for(referral.outcome, timeout)
        except TimeoutError:
            return 408

    def hang_up(self, cause: str = "") -> None:
        self._end(EndReason.HUNG_UP, cause)

    def shut_down(self) -> None:
        self._end(EndReason.SHUTDOWN)
        if self._time_limit and not self._time_limit.expired():
            self._time_limit.reschedule(self._loop.time())

    async def _answer_info(self, incoming: Incoming, taken: Awaitable[None]) -> None:
        try:
            await taken
            incoming.respond(200)
        except Exception as error:
            self._endpoint.fail(incoming, error)

    def _read_session_request(
        self, request: Request
    ) -> tuple[SessionDescription | None, SessionTimer | None]:
        options = self._endpoint.options
        _ = request.contact
        offer = session_description(request)
        if (offer or request.method == "INVITE") and not accepts_sdp(request):
            raise Refusal(406, "the answer is SDP, which the Accept header rules out")
        return offer, negotiate(request, options.session_expires, options.min_session_expires)

    def _modify(self, incoming: Incoming) -> None:
        """Section 14.2, and RFC 3311 section 5.2."""
        offer, timer = self._read_session_request(incoming.request)
        if offer is None and incoming.request.method == "UPDATE":
            self._accept(incoming, timer, None)
            return
        if self._pending:
            raise Refusal(500, "an earlier offer is still being answered", retry_after=random.randint(0, 10))
        if self._offer_is_out:
            raise Refusal(491, "our own offer has not been answered yet")
        if incoming.request.method == "INVITE":
            # The peer has our last 2xx, so its ACK was lost or overtaken (RFC 5407 section 3.1.4).
            self._settle()
        self._begin(incoming, offer, timer)

    def _begin(
        self, incoming: Incoming, offer: SessionDescription | None, timer: SessionTimer | None
    ) -> None:
        self._pending = incoming
        self._peer.heard(incoming)
        if incoming.request.method == "INVITE":
            incoming.respond(100)
        self._spawn(self._negotiate(incoming, offer, timer))

    async def _negotiate(
        self, incoming: Incoming, offer: SessionDescription | None, timer: SessionTimer | None
    ) -> None:
        try:
            if ready_for := self._endpoint.options.ready_for:
                await ready_for(offer)
            async with self._handler_turn():
                if self._has_ended:
                    return
                description = await self._describe(offer)
            if self._has_ended:
                return
            self._accept(incoming, timer, description)
        except Exception as error:
            if self._has_ended and isinstance(error, Refusal):
                return
            self._pending = None
            self._endpoint.fail(incoming, error)
            if self._local is None:
                self._end(EndReason.REFUSED)
            return
        self._pending = None
        if offer:
            self._remote, self._remote_was_offer = offer, True
        else:
            self._offer_is_out, self._remote_was_offer = True, False

    @asynccontextmanager
    async def _handler_turn(self) -> AsyncIterator[None]:
        """One piece of the application's work at a time, and none for long."""
        try:
            async with self._handler_lock, asyncio.timeout(self._endpoint.options.answer_seconds) as limit:
                self._time_limit = limit
                try:
                    yield
                finally:
                    self._time_limit = None
        except TimeoutError:
            raise Refusal(503, "the call could not be set up in time", retry_after=5) from None

    async def _describe(self, offer: SessionDescription | None) -> SessionDescription:
        """Our SDP. Its version rises only when it changes (RFC 3264 section 8)."""
        last = self._local
        if last and self._remote_was_offer and offer == self._remote:
            return last
        description = await (self._handler.answer(offer) if offer else self._handler.offer())
        version = last.version + (description != last) if last else 1
        return replace(description, session_id=self._session_id, version=version)

    def _accept(
        self, incoming: Incoming, timer: SessionTimer | None, description: SessionDescription | None
    ) -> None:
        request = incoming.request
        headers = [("Record-Route", route) for route in request.headers.get("record-route", ())]
        headers += [("Contact", self._endpoint.transports.contact(incoming.flow, sips=self._is_sips))]
        headers += [ALLOW, SUPPORTED, *(timer.response_headers(request) if timer else ())]
        incoming.accept(headers, description)
        if description:
            self._endpoint.counts["calls_answered",] += self._local is None
            self._local = description
        self.dialog.refresh_target(request)
        self._peer.heard(incoming)
        self._set_timer(timer)
        if request.method == "INVITE":
            assert incoming.transaction
            incoming.transaction.on_timeout = self._ack_timed_out
            self._unacknowledged = request.cseq[0], incoming.transaction
            self._settled.clear()

    def _settle(self) -> None:
        if self._unacknowledged:
            self._unacknowledged[1].acknowledge()
            self._established.set()
            self._unacknowledged = None
        self._settled.set()

    def _ack_timed_out(self) -> None:
        self._unacknowledged = None
        self._settled.set()
        self._end(EndReason.NO_ACK)

    async def _take_answer(self, message: Message, *, is_refresh: bool) -> None:
        try:
            answer = session_description(message)
            if answer is None and self._remote is None:
                raise Refusal(488, "the ACK has no SDP answer")
            if answer is None or (is_refresh and answer == self._remote):
                return
            async with self._handler_turn():
                if not self._has_ended:
                    self._remote, self._remote_was_offer = answer, False
                    await self._handler.answered(answer)
        except HearlineError as error:
            self._end(EndReason.BAD_ANSWER, str(error))
        except Exception:
            log.exception(
                "call %s: taking the SDP answer failed", self.call_id, extra={"call_id": self.call_id}
            )
            self._end(EndReason.HUNG_UP)

    def _set_timer(self, timer: SessionTimer | None) -> None:
        for handle in (self._expiry, self._refresh):
            if handle:
                handle.cancel()
        self._expiry = self._refresh = None
        if timer and not self._has_ended:
            lifetime = timer.interval if timer.we_refresh else timer.lifetime
            self._expiry = self._loop.call_later(lifetime, self._end, EndReason.EXPIRED)
            if timer.we_refresh:
                self._refresh_in(timer.interval / 2, timer)

    def _refresh_in(self, seconds: float, timer: SessionTimer) -> None:
        self._refresh = self._loop.call_later(seconds, lambda: self._spawn(self._send_refresh(timer)))

    async def _send_refresh(self, timer: SessionTimer) -> None:
        """RFC 4028 sections 7.4 and 10."""
        expiry, is_invite = self._expiry, self._refresh_method == "INVITE"
        if expiry is None:
            return
        headers = [ALLOW, SUPPORTED, *timer.refresh_headers()]
        if not is_invite:
            response = await self._peer.request("UPDATE", headers, sips=self._is_sips)
        elif self._pending or self._unacknowledged or self._offer_is_out or self._local is None:
            response = Response(491)
        else:
            self._offer_is_out = True
            headers.append(("Content-Type", SDP))
            response = await self._peer.request("INVITE", headers, self._local.to_bytes(), sips=self._is_sips)
            self._offer_is_out = False
        try:
            if response.status < 300:
                self._set_timer(timer.after_refresh(response))
                if is_invite:
                    await self._take_answer(response, is_refresh=True)
            elif response.status in (408, 481):
                self._end(EndReason.EXPIRED)
            elif self._expiry is expiry:
                self._retry_refresh(timer, response)
        except HearlineError as error:
            self._end(EndReason.EXPIRED, str(error))

    def _retry_refresh(self, timer: SessionTimer, response: Response) -> None:
        if response.status == 422 and min_se(response) > max(timer.interval, timer.minimum):
            self._refresh_in(0, replace(timer, minimum=min_se(response)))
        elif response.status in (405, 501) and self._refresh_method == "UPDATE":
            self._refresh_method = "INVITE"
            self._refresh_in(0, timer)
        elif response.status == 491:
            self._refresh_in(random.uniform(0.01, 2), timer)  # RFC 3261 section 14.1
        else:
            self._refresh_in(timer.interval / 5, timer)

    def _end(self, reason: EndReason, cause: str = "") -> None:
        if self._has_ended:
            return
        self._has_ended = True
        self._set_timer(None)
        cause = cause or reason.value
        self._endpoint.counts["calls_ended", reason.name.lower()] += self._local is not None
        if self._pending and self._local is None and reason is EndReason.SHUTDOWN:
            self._pending.refuse(Refusal(503, cause, retry_after=5))
        elif self._pending:
            by_us = self._local is None and reason is EndReason.HUNG_UP
            self._pending.refuse(Refusal(480 if by_us else 487, cause))
        self._pending = None
        self._spawn(self._close(reason, cause))

    async def _close(self, reason: EndReason, cause: str) -> None:
        try:
            async with self._handler_lock:
                try:
                    self._handler.ended(reason)
                except Exception:
                    log.exception("call %s: ending it failed", self.call_id, extra={"call_id": self.call_id})
            # No BYE before the ACK (section 15).
            await self._settled.wait()
            if self._local and not self._peer_has_left:
                await self._peer.request("BYE", [("Reason", f"SIP;text={quote(cause[:300])}")])
        finally:
            self._peer.release()
            self._forget(self)
