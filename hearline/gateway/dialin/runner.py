"""One call's way through a flow, without sockets or a clock: it yields steps and is sent their outcomes."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from hearline.errors import HearlineError
from hearline.gateway.dialin.flow import HANG_UP, Flow, Question, State
from hearline.gateway.dialin.prompts import Prompt
from hearline.gateway.dialin.templates import Template, TemplateError, Values, as_text
from hearline.gateway.dialin.webhooks import Webhook
from hearline.recognizer.results import Result

MAX_STATES = 500
MAX_STATES_WITHOUT_A_QUESTION = 25
CALL_VALUES = ("call_id", "caller", "caller_uri", "dialled")
LATER_VALUES = ("meaning", "text", "confidence", "reply")
WEBHOOK_VERSION = 1


@dataclass(frozen=True, slots=True)
class Say:
    """Is answered with True once the prompt has been played, or with False if it cannot be."""

    prompt: Prompt
    values: Values


@dataclass(frozen=True, slots=True)
class Ask:
    """Is answered with a Result."""

    prompt: Prompt
    values: Values
    question: Question


@dataclass(frozen=True, slots=True)
class Post:
    """Is answered with the reply, or with None for a failure that has been logged."""

    webhook: Webhook
    message: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Transfer:
    """Is answered with whether it succeeded. The target is a URI, or else a user part."""

    target: str


@dataclass(frozen=True, slots=True)
class Warn:
    """Holds nothing that the caller said."""

    cause: str


Step = Say | Ask | Post | Transfer | Warn
_StateSteps = Generator[Step, Any, str]


class EndlessLoop(HearlineError):
    """A call has gone through too many states."""


class Runner:
    def __init__(self, flow: Flow, start: str, call: Values) -> None:
        """`call` has the CALL_VALUES."""
        self.state = start
        self._flow = flow
        self._values = dict(call)

    def steps(self) -> Generator[Step, Any, None]:
        """When they end, the call is to be hung up."""
        entered = unasked = 0
        while self.state != HANG_UP:
            state = self._flow.states[self.state]
            entered += 1
            unasked = 0 if isinstance(state.action, Question) else unasked + 1
            if entered > MAX_STATES:
                raise EndlessLoop(f"the call has passed the limit of {MAX_STATES} states")
            if unasked > MAX_STATES_WITHOUT_A_QUESTION:
                raise EndlessLoop(f"{MAX_STATES_WITHOUT_A_QUESTION} states in a row have asked nothing")
            self.state = yield from self._enter(state)

    def _enter(self, state: State) -> _StateSteps:
        if isinstance(state.action, Question):
            return (yield from self._ask(state, state.action))
        if state.prompt and not (yield Say(state.prompt, dict(self._values))):
            return state.on_failure
        if isinstance(state.action, Webhook):
            return (yield from self._post(state, state.action))
        if isinstance(state.action, Template):
            return (yield from self._transfer(state, state.action))
        return state.next

    def _ask(self, state: State, question: Question) -> _StateSteps:
        prompt, status = state.prompt, ""
        for _ in range(question.retries + 1):
            result: Result = yield Ask(prompt, dict(self._values), question)
            status = result.status
            if status == "error":
                break
            if status == "match":
                if following := self._route(state, question, result):
                    return following
                status = "no-match"
            prompt = question.retry_prompts.get(status, state.prompt)
        return question.failure_routes.get(status, state.on_failure)

    def _route(self, state: State, question: Question, result: Result) -> str:
        """The state that the answer leads to; empty if it leads nowhere, and so counts as no match."""
        best = result.candidates[0]
        route, meaning = as_text(best.meaning), best.meaning
        if directory := question.directories.get(best.grammar):
            route, meaning = directory.look_up(route)
        following = question.routes.get(route, state.next)
        if following:
            self._values |= {"meaning": meaning, "text": best.text, "confidence": round(best.confidence, 3)}
            if question.save:
                self._values[question.save] = meaning
        return following

    def _post(self, state: State, webhook: Webhook) -> _StateSteps:
        self._values.pop("reply", None)
        reply = yield Post(webhook, {"version": WEBHOOK_VERSION, "state": state.name, **self._values})
        if reply is None:
            return state.on_failure
        self._values["reply"] = reply
        chosen = reply.get("next") or state.next
        if chosen != HANG_UP and not (isinstance(chosen, str) and chosen in self._flow.states):
            yield Warn('the "next" in the reply of the webhook is not the name of a state')
            return state.on_failure
        return str(chosen)

    def _transfer(self, state: State, target: Template) -> _StateSteps:
        try:
            # Escaped, so that a value cannot name another host or add a header.
            filled = target.fill(self._values, lambda value: quote(value, safe="+*", errors="replace"))
        except TemplateError as error:
            yield Warn(f"cannot transfer: {error}")
            return state.on_failure
        return HANG_UP if (yield Transfer(filled)) else state.on_failure
