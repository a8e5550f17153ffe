"""From a TOML file to a Flow, with every check that can be made before a call."""

import re
from pathlib import Path
from typing import Any

from hearline.codecs.files import read_audio
from hearline.errors import HearlineError
from hearline.gateway.config.loader import read_toml
from hearline.gateway.dialin.directory import SEVERAL
from hearline.gateway.dialin.flow import HANG_UP, VERSION, Flow, FlowError, Question, State
from hearline.gateway.dialin.flow_schema import (
    FlowTable,
    PartTable,
    StateTable,
    Target,
    WebhookTable,
    did_you_mean,
    errors_at,
)
from hearline.gateway.dialin.prompts import MAX_RECORDING_SECONDS, Digits, Part, Prompt, Recording, Text
from hearline.gateway.dialin.runner import CALL_VALUES, LATER_VALUES
from hearline.gateway.dialin.state_grammars import GrammarLoader, StateGrammars, beside
from hearline.gateway.dialin.synthesizer import Synthesizer
from hearline.gateway.dialin.templates import Template
from hearline.gateway.dialin.webhooks import Webhook
from hearline.gateway.fetch import FetchPolicy
from hearline.gateway.fetch.hosts import HostGuard
from hearline.gateway.fetch.policy import FetchFailure
from hearline.gateway.fetch.urls import Url
from hearline.languages import DEFAULT_LANGUAGE, primary_subtag
from hearline.recognizer.models import Models

MAX_STATES = 1000
MAX_NESTING = 20

_TAKEN_NAMES = (*CALL_VALUES, *LATER_VALUES, "version", "state")
_USER = r"(?:[\w.!~*'()&=+$,%;-]|\{[^{}]+\})+"
# A placeholder may stand in the user part alone, so only the flow chooses the host.
_TARGET = re.compile(rf"(?:tel:)?{_USER}|sips?:(?:{_USER}@)?[\w.:\[\]-]+(?:;[\w.=-]+)*", re.ASCII)
_HEADER = re.compile(r"(?!(?:host|connection|content-.*|transfer-encoding):)[\w-]+:[ -~]+", re.I | re.ASCII)


def read_flow(path: Path, models: Models, policy: FetchPolicy, synthesizer: Synthesizer | None) -> Flow:
    """Blocks while grammars compile and fixed text is synthesised. Raises FlowError."""
    return _Reader(path, models, policy, synthesizer).read()


class _Reader:
    def __init__(
        self, path: Path, models: Models, policy: FetchPolicy, synthesizer: Synthesizer | None
    ) -> None:
        self._path, self._folder = path, path.absolute().parent
        self._synthesizer = synthesizer
        self._guard = HostGuard(policy)
        self._warnings: list[str] = []
        self._grammars = GrammarLoader(self._folder, models, policy, self._warnings.append)
        self._defaults: dict[str, Any] = {}
        self._named: dict[str, Any] = {}
        self._states: dict[str, State] = {}
        self._recordings: dict[Path | str, Recording] = {}
        self._placeholders: list[tuple[str, str]] = []
        self._saved: set[str] = set()

    def read(self) -> Flow:
        document = read_toml(self._path, FlowError)
        version = document.get("version")
        if type(version) is not int:
            raise FlowError(f"{self._path}: the file must begin with version = {VERSION}, without quotes")
        if version != VERSION:
            raise FlowError(f"{self._path}: this release reads flows of version {VERSION}, not {version!r}")
        with errors_at(str(self._path)):
            file = FlowTable.model_validate(document)
        self._defaults, self._named = file.defaults.given_options(), file.states
        if HANG_UP in self._named:
            raise FlowError(f"{self._path}: state {HANG_UP!r}: that name is kept for hanging up")
        starts = self._starts(f"{self._path}: dial", file.dial)
        for name, table in self._named.items():
            self._state(name, table, 0)
        known = {*CALL_VALUES, *LATER_VALUES, *self._saved}
        for where, name in self._placeholders:
            if name not in known:
                raise FlowError(f"{where}: no state saves {{{name}}}{did_you_mean(name, known)}")
        return Flow(self._path, starts, self._states, self._grammars.documents, tuple(self._warnings))

    def _starts(self, where: str, dial: dict[str, Target]) -> dict[str, str]:
        if not dial:
            example = 'reception = "welcome"'
            raise FlowError(f"{where}: it must give the first state for a dialled user, as in {example}")
        starts = {user.casefold(): self._target(where, "dial", user, to, 0) for user, to in dial.items()}
        if len(starts) < len(dial):
            raise FlowError(f"{where}: two users differ only in their case")
        return starts

    def _target(self, where: str, parent: str, key: str, target: Target, depth: int) -> str:
        """The name of the state that `key` leads to. A nested state is read, and named by its place."""
        if isinstance(target, dict):
            if (name := f"{parent}.{key}") in self._named or name in self._states:
                raise FlowError(f"{where}: {key}: another state already has the name {name!r}")
            self._state(name, target, depth + 1)
            return name
        if target != HANG_UP and target not in self._named:
            hint = did_you_mean(target, [*self._named, HANG_UP])
            raise FlowError(f"{where}: {key} leads to {target!r}, which is not a state{hint}")
        return target

    def _state(self, name: str, table: Any, depth: int) -> None:
        where = f"{self._path}: state {name!r}"
        with errors_at(where):
            state = StateTable.model_validate(table)
        if depth > MAX_NESTING or len(self._states) >= MAX_STATES:
            raise FlowError(f"{where}: a flow may have {MAX_STATES:,} states, nested {MAX_NESTING} deep")
        action: Question | Webhook | Template | None = None
        if state.listens:
            action = self._question(where, name, state, depth)
        elif state.webhook:
            action = self._webhook(f"{where}: webhook", state.webhook)
        elif state.transfer:
            action = self._transfer(where, state.transfer)
        prompt = self._prompt(where, "prompt", state.prompt, self._language(state))
        # Without `next`, a meaning that `on` does not list is no match.
        targets = {"next": HANG_UP if state.on is None else ""}
        for key, target in (("next", state.next), ("on_failure", state.on_failure)):
            if target is not None:
                targets[key] = self._target(where, name, key, target, depth)
        self._states[name] = State(name, prompt, action, **targets)

    def _language(self, state: StateTable) -> str | None:
        return state.language or self._defaults.get("language")

    def _question(self, where: str, name: str, state: StateTable, depth: int) -> Question:
        grammars = self._grammars.read(where, name, state, self._language(state))
        _check_routes(where, state, grammars)
        if state.save and (not state.save.isidentifier() or state.save in _TAKEN_NAMES):
            raise FlowError(f"{where}: save must be one word, and none of {', '.join(_TAKEN_NAMES)}")
        self._saved.add(state.save)
        routes = {
            meaning: self._target(f"{where}: on", f"{name}.on", meaning, target, depth)
            for meaning, target in (state.on or {}).items()
        }
        retry_prompts, failure_routes = {}, {}
        for status, key in (("no-input", "no_input"), ("no-match", "no_match")):
            if (parts := getattr(state, key)) is not None:
                retry_prompts[status] = self._prompt(where, key, parts, self._language(state))
            if (target := getattr(state, f"on_{key}")) is not None:
                failure_routes[status] = self._target(where, name, f"on_{key}", target, depth)
        return Question(
            grammars.uris("voice"),
            grammars.uris("dtmf"),
            grammars.directories,
            routes,
            state.save,
            retry_prompts=retry_prompts,
            failure_routes=failure_routes,
            **self._defaults | state.given_options(),
        )

    def _webhook(self, where: str, table: WebhookTable) -> Webhook:
        if "{" in table.url:
            cause = "the url cannot have a placeholder; the values are in the JSON that is posted"
            raise FlowError(f"{where}: {cause}")
        try:
            url = Url.parse(table.url)
            self._guard.check_name(url)
        except FetchFailure as failure:
            raise FlowError(f"{where}: {failure}") from None
        for name, content in table.headers.items():
            if not _HEADER.fullmatch(f"{name}:{content}") or ":" in name:
                raise FlowError(f"{where}: headers: {name!r} cannot be set, or its value is not plain ASCII")
        return Webhook(url, **table.model_dump(exclude={"url"}, exclude_none=True))

    def _transfer(self, where: str, text: str) -> Template:
        target = self._template(where, "transfer", text)
        if not _TARGET.fullmatch(text):
            raise FlowError(
                f"{where}: transfer must be an extension, or a URI such as sip:200@pbx.example.com; "
                "a placeholder may stand before the @ only"
            )
        return target

    def _template(self, where: str, key: str, text: str) -> Template:
        with errors_at(f"{where}: {key}"):
            template = Template(text)
        self._placeholders += [(where, name) for name in template.names]
        return template

    def _prompt(self, where: str, key: str, tables: list[PartTable], language: str | None) -> Prompt:
        parts = []
        for table in tables:
            template = self._template(where, key, table.digits or table.say)
            with errors_at(f"{where}: {key}"):
                parts.append(self._part(table, template, language or DEFAULT_LANGUAGE.tag))
        return tuple(filter(None, parts))

    def _part(self, table: PartTable, template: Template, language: str) -> Part | None:
        if table.play:
            path = beside(self._folder, table.play)
            if path not in self._recordings:
                self._recordings[path] = Recording(read_audio(path, max_seconds=MAX_RECORDING_SECONDS).pcm)
            return self._recordings[path]
        if table.digits and primary_subtag(language) == "en":
            return Digits(template, table.optional)
        try:
            if self._synthesizer is None:
                raise FlowError("text needs a voice")
            self._synthesizer.check(language)
        except HearlineError:
            if table.optional:
                return None
            raise
        if table.digits:
            return Digits(template, table.optional, language, self._synthesizer)
        part, key = (
            Text(template, self._synthesizer, table.optional, language),
            f"{language} {template.source}",
        )
        if not template.names and key not in self._recordings:
            self._recordings[key] = Recording(part.render({}))
        return self._recordings.get(key, part)


def _check_routes(where: str, state: StateTable, grammars: StateGrammars) -> None:
    if state.on is None:
        return
    for meaning in state.on:
        if state.grammar is None and meaning not in grammars.meanings:
            hint = did_you_mean(meaning, grammars.meanings)
            raise FlowError(f"{where}: on: nothing that the state listens for means {meaning!r}{hint}")
    for meaning in grammars.meanings:
        if state.next is None and meaning not in state.on and not (state.directory and meaning == SEVERAL):
            raise FlowError(f"{where}: the meaning {meaning!r} leads nowhere; add on.{meaning}, or next")
