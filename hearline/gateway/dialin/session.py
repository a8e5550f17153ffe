"""A call from a plain phone: one audio line in both directions, and a flow that is played on it."""

import asyncio
import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hearline.errors import HearlineError
from hearline.gateway.calls.context import CallContext
from hearline.gateway.calls.session import Directory, Session
from hearline.gateway.dialin import prompts, runner
from hearline.gateway.dialin.dial_plan import DEMO, DialPlan
from hearline.gateway.dialin.flow import Flow
from hearline.gateway.dialin.recognizer_client import RecognizerClient
from hearline.gateway.dialin.runner import Runner
from hearline.gateway.dialin.webhooks import WebhookError
from hearline.gateway.jobs.thread_pool import release_slot
from hearline.gateway.media.player import Player
from hearline.gateway.net.sockets import authority
from hearline.gateway.sdp import offer_answer
from hearline.gateway.sdp.description import Media, RtpFormat, SessionDescription
from hearline.gateway.sdp.offer_answer import AudioLine, Declined, Line, NegotiationError
from hearline.gateway.sip.application import Call, EndReason, Refusal
from hearline.gateway.sip.fields import Uri
from hearline.recognizer.results import Result

# The phone still has the end of the last prompt in its jitter buffer.
_PARTING_SECONDS = 0.3


def open_session(dial_plan: DialPlan, call: Call, context: CallContext, directory: Directory) -> Session:
    """Media with no MRCP line is a phone's. With no offer to go by, the dialled user decides."""
    offer, found = call.first_offer, dial_plan.find(call.user)
    is_phone = not offer_answer.has_control(offer) if offer and offer.media else bool(found and not offer)
    if not is_phone:
        return Session(call, context, directory)
    if found is None:
        cause = "the offer has no MRCP line, and no flow answers the dialled user"
        cause += "; try the user demo" if dial_plan.find("demo") else ""
        context.history.open(call.call_id, "dial-in", call.peer_host, call.user).close(cause)
        raise Refusal(404, cause)
    return PhoneSession(call, context, directory, dial_plan, *found)


class PhoneSession(Session):
    ends_itself = True

    def __init__(
        self,
        call: Call,
        context: CallContext,
        directory: Directory,
        dial_plan: DialPlan,
        flow: Flow,
        start: str,
    ) -> None:
        super().__init__(call, context, directory, "dial-in")
        self._caller = Uri.parse(call.caller)
        number = self._caller.user if self._caller.host else call.caller.partition(":")[2]
        values = (call.call_id, number.partition(";")[0], call.caller, call.user)
        self._runner = Runner(flow, start, dict(zip(runner.CALL_VALUES, values, strict=True)))
        self._flow, self._webhook_client = flow, dial_plan.webhook_client
        services = replace(context.services, fetcher=lambda _: flow.fetch)
        self._recognizer = RecognizerClient(self._open_channel("phone", "speechrecog", False, services))
        self._player = Player(context.loaders, self._log, is_phone=True)
        self._task: asyncio.Task[None] | None = None
        if flow.path == DEMO:
            self._entry.mark_as_demo()

    def _take_offer(self, offer: SessionDescription) -> None:
        self._agree(offer)

    async def offer(self) -> SessionDescription:
        own = replace(offer_answer.own_audio(self._context.codecs, self._redundancy), mid=None)
        lines = [
            replace(line, sends=True, hears=True) if isinstance(line, AudioLine) else line
            for line in self._lines or [own]
        ]
        self._apply(lines, self._media)
        return self._description()

    def _take_answer(self, answer: SessionDescription) -> None:
        self._agree(answer, next(line.formats for line in self._lines if isinstance(line, AudioLine)))

    def ended(self, reason: EndReason) -> None:
        if self._task:
            self._task.cancel()
        self._context.scheduler.senders.pop(self._player.tick, None)
        self._player.close()
        self._recognizer.channel.close()
        del self._recognizer, self._task  # Each refers back to this session.
        super().ended(reason)

    def _agree(self, theirs: SessionDescription, offered: Sequence[RtpFormat] = ()) -> None:
        """Takes their offer, or their answer to the formats that we `offered`."""
        read = [self._read_line(theirs, media) for media in theirs.media]
        usable = [(at, line) for at, line in enumerate(read) if isinstance(line, AudioLine)]
        if not usable:
            reasons = (line.reason for line in read if isinstance(line, Declined) and line.reason)
            raise NegotiationError(next(reasons, "the offer has no audio"))
        position, line = usable[0]
        line = offer_answer.with_prompts(
            line, theirs.direction_of(theirs.media[position]), self._context.codecs
        )
        others = [each for each in offered if all(each.payload_type != k.payload_type for k in line.formats)]
        lines: list[Line] = [each if isinstance(each, Declined) else Declined() for each in read]
        lines[position] = replace(line, formats=(*line.formats, *others))
        self._apply(lines, [media.declined() for media in theirs.media], is_answer=bool(offered))
        stream = self.streams[position]
        self._recognizer.channel.attach(stream)
        self._audio.connect(self._player, self._lines, [stream])
        self._task = self._task or asyncio.create_task(self._run())

    def _read_line(self, description: SessionDescription, media: Media) -> Line:
        if media.kind != "audio" or media.port == 0:
            return Declined()
        line = offer_answer.read_audio(description, media, self._context.codecs, self._redundancy)
        if isinstance(line, Declined):
            return line
        if not line.has_speech:
            return Declined(offer_answer.no_codec(self._context.codecs, media))
        return line

    async def _run(self) -> None:
        seconds = self._context.settings.dial_in.max_seconds
        try:
            async with asyncio.timeout(seconds):
                # Anyone can send an INVITE in another's name. Nothing is played or posted until the ACK.
                await self._call.acknowledged()
                self._context.scheduler.senders[self._player.tick] = self._crashed
                steps, outcome = self._runner.steps(), None
                with contextlib.suppress(StopIteration):
                    while True:
                        outcome = await self._perform(steps.send(outcome))
            await asyncio.sleep(_PARTING_SECONDS)
            self._call.hang_up("the flow has ended")
        except TimeoutError:
            self.hang_up(f"the call has lasted for the limit of {seconds:g} s")
        except HearlineError as error:
            self._warn(str(error))
            self._call.hang_up("the flow has failed")
        except Exception:
            self._crashed()

    async def _perform(self, step: runner.Step) -> Any:
        match step:
            case runner.Say() | runner.Ask():
                return await self._prompt(step)
            case runner.Post():
                return await asyncio.shield(self._post(step))
            case runner.Transfer():
                return await self._transfer(step.target)
            case runner.Warn():
                return self._warn(step.cause)

    async def _prompt(self, step: runner.Say | runner.Ask) -> Result | bool:
        try:
            if isinstance(step, runner.Ask):
                return await self._recognizer.ask(step.question, partial(self._say, step))
            await self._say(step)
        except prompts.PromptError as error:
            self._warn(f"the prompt is not played: {error}")
            return Result("error", error=str(error)) if isinstance(step, runner.Ask) else False
        return True

    async def _say(self, step: runner.Say | runner.Ask) -> None:
        if step.prompt:
            faults: list[str] = []
            pcm = await self._context.loaders.run(
                partial(prompts.render, step.prompt, step.values, faults.append)
            )
            for fault in faults:
                self._warn(f"an optional part of the prompt is left out: {fault}")
            await self._player.play(pcm)

    async def _post(self, step: runner.Post) -> dict[str, Any] | None:
        """The tries go on if the caller hangs up, so that what they asked for is not lost."""

        def post() -> dict[str, Any]:
            release_slot()
            return self._webhook_client.post(step.webhook, step.message)

        try:
            return await self._context.loaders.run(post)
        except WebhookError as error:
            self._warn(str(error))
            return None

    async def _transfer(self, target: str) -> bool:
        if ":" not in target:
            caller = self._caller
            hidden = not caller.host or caller.host.endswith(".invalid")  # RFC 3323 section 4.1.1.3
            domain = authority(self._call.peer_host) if hidden else authority(caller.host, caller.port)
            target = f"sip:{target}@{domain}"
        self._log.info("transferring%s", f" to {target}" if self._context.settings.log.results else "")
        status = await self._call.transfer(target, self._context.settings.dial_in.transfer_seconds)
        self._entry.add_turn("transfer", f"SIP {status}")
        if status >= 300:
            self._warn(f"the transfer failed with {status}")
        return status < 300

    def _warn(self, cause: str) -> None:
        self._log.warning("%s: state %r: %s", self._flow.path, self._runner.state, cause)
