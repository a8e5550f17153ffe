"""From a TOML file to a Flow, with every check that can be made before a call."""

import re
from pathlib import Path
from typing import Any

from hearline.codecs.files import read_audio
from hearline.gateway.config.loader import read_toml
from hearline.gateway.dialin import state_grammars
from hearline.gateway.dialin.directory import SEVERAL
from hearline.gateway.dialin.fields import Fields, did_you_mean
from hearline.gateway.dialin.flow import HANG_UP, VERSION, Flow, FlowError, Question, State
from hearline.gateway.dialin.prompts import MAX_RECORDING_SECONDS, Figures, Part, Prompt, Recording, Text
from hearline.gateway.dialin.runner import CALL_VALUES, LATER_VALUES
from hearline.gateway.dialin.state_grammars import Listening, ListeningReader, beside
from hearline.gateway.dialin.synthesizer import PROGRAMS, Synthesizer
from hearline.gateway.dialin.templates import Template
from hearline.gateway.dialin.webhooks import Webhook
from hearline.gateway.fetch import FetchPolicy
from hearline.gateway.fetch.hosts import HostGuard
from hearline.gateway.fetch.policy import FetchFailure
from hearline.gateway.fetch.urls import Url
from hearline.recognizer.models import Models

MAX_STATES = 1000
MAX_NESTING = 20

_FAILURES = {"no-input": "no_input", "no-match": "no_match"}
_MANNERS = ("barge_in", "retries", "timeout", "pause", "key_pause", "threshold")
_FOR_QUESTIONS = (*_MANNERS, "no_input", "no_match", "on_no_input", "on_no_match", "on", "save")
_STATE_KEYS = ("prompt", *state_grammars.KINDS, *_FOR_QUESTIONS, "webhook", "transfer", "next", "on_failure")
_TAKEN_NAMES = (*CALL_VALUES, *LATER_VALUES, "version", "state")
_AUDIO_FILE = re.compile(
    r".*\.(?:wav|wav49|gsm|ulaw|alaw|ul|al|au|sln\d*|g729|flac|mp3|ogg|opus|m4a|aiff?|sph|webm)", re.I
)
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
        self._listening = ListeningReader(self._folder, models, policy, self._warnings.append)
        self._defaults: dict[str, Any] = {}
        self._named: dict[str, Any] = {}
        self._states: dict[str, State] = {}
        self._recordings: dict[Path | str, Recording] = {}
        self._placeholders: list[tuple[Fields, str]] = []
        self._saved: set[str] = set()

    def read(self) -> Flow:
        document = read_toml(self._path, FlowError)
        version = document.get("version")
        if type(version) is not int:
            raise FlowError(f"{self._path}: the file must begin with version = {VERSION}, without quotes")
        if version != VERSION:
            raise FlowError(f"{self._path}: this release reads flows of version {VERSION}, not {version!r}")
        file = Fields(str(self._path), document, ("version", "dial", "defaults", "states"))
        defaults = file.table("defaults", _MANNERS)
        _manners(defaults)
        self._defaults, self._named = defaults.values, file.table("states").values
        if HANG_UP in self._named:
            raise file.error(f"state {HANG_UP!r}: that name is kept for hanging up")
        starts = self._starts(file.table("dial"))
        for name, table in self._named.items():
            self._state(name, table, 0)
        known = {*CALL_VALUES, *LATER_VALUES, *self._saved}
        for fields, name in self._placeholders:
            if name not in known:
                raise fields.error(f"no state saves {{{name}}}{did_you_mean(name, known)}")
        return Flow(self._path, starts, self._states, self._listening.documents, tuple(self._warnings))

    def _starts(self, dial: Fields) -> dict[str, str]:
        if not dial.values:
            raise dial.error('it must give the first state for a dialled user, as in reception = "welcome"')
        starts = {user.casefold(): self._target(dial, user, f"dial.{user}", 0) for user in dial.values}
        if len(starts) < len(dial.values):
            raise dial.error("two users differ only in their case")
        return starts

    def _target(self, fields: Fields, key: str, name: str, depth: int, default: str = HANG_UP) -> str:
        """A state's name, or a table that is a state of its own and is given `name`."""
        value = fields.values.get(key)
        if value is None:
            return default
        if isinstance(value, dict):
            if name in self._named or name in self._states:
                raise fields.error(f"{key}: another state already has the name {name!r}")
            self._state(name, value, depth + 1)
            return name
        target = fields.text(key)
        if target != HANG_UP and target not in self._named:
            hint = did_you_mean(target, [*self._named, HANG_UP])
            raise fields.error(f"{key} leads to {target!r}, which is not a state{hint}")
        return target

    def _state(self, name: str, table: Any, depth: int) -> None:
        fields = Fields(f"{self._path}: state {name!r}", table, _STATE_KEYS)
        if depth > MAX_NESTING or len(self._states) >= MAX_STATES:
            raise fields.error(f"a flow may have {MAX_STATES:,} states, nested {MAX_NESTING} deep")
        asks = any(kind in fields for kind in state_grammars.KINDS)
        if asks + ("webhook" in fields) + ("transfer" in fields) > 1:
            raise fields.error("a state can listen, call a webhook or transfer, but only one of them")
        if not asks and (stray := next((key for key in _FOR_QUESTIONS if key in fields), None)):
            raise fields.error(f"{stray} needs something to listen for: {', '.join(state_grammars.KINDS)}")
        if "transfer" in fields and "next" in fields:
            raise fields.error("a transfer ends the call, so it has no next; on_failure is for a failed one")
        action: Question | Webhook | Template | None = None
        if asks:
            action = self._question(name, fields, depth)
        elif "webhook" in fields:
            action = self._webhook(fields)
        elif "transfer" in fields:
            action = self._transfer(fields)
        # Without `next`, a meaning that `on` does not list is no match.
        usual = "" if asks and "on" in fields else HANG_UP
        self._states[name] = State(
            name,
            self._prompt(fields, "prompt"),
            action,
            self._target(fields, "next", f"{name}.next", depth, usual),
            self._target(fields, "on_failure", f"{name}.on_failure", depth),
        )

    def _question(self, name: str, fields: Fields, depth: int) -> Question:
        heard, on = self._listening.read(name, fields), fields.table("on")
        _check_routes(fields, on, heard)
        save = fields.text("save")
        if save and (not save.isidentifier() or save in _TAKEN_NAMES):
            raise fields.error(f"save must be one word, and none of {', '.join(_TAKEN_NAMES)}")
        self._saved.add(save)
        return Question(
            heard.uris("voice"),
            heard.uris("dtmf"),
            heard.directories,
            {meaning: self._target(on, meaning, f"{name}.on.{meaning}", depth) for meaning in on.values},
            save,
            retry_prompts={
                status: self._prompt(fields, key) for status, key in _FAILURES.items() if key in fields
            },
            give_ups={
                status: self._target(fields, f"on_{key}", f"{name}.on_{key}", depth)
                for status, key in _FAILURES.items()
                if f"on_{key}" in fields
            },
            **_manners(Fields(fields.where, self._defaults | fields.values)),
        )

    def _webhook(self, state: Fields) -> Webhook:
        value = state.values["webhook"]
        table = value if isinstance(value, dict) else {"url": value}
        fields = Fields(f"{state.where}: webhook", table, ("url", "timeout", "retries", "headers"))
        text = fields.as_text("url", table.get("url"))
        if "{" in text:
            raise fields.error("the url cannot have a placeholder; the values are in the JSON that is posted")
        try:
            url = Url.parse(text)
            self._guard.check_name(url)
        except FetchFailure as failure:
            raise fields.error(str(failure)) from None
        listed, usual = fields.table("headers"), Webhook(url)
        headers = {name: listed.text(name) for name in listed.values}
        for name, content in headers.items():
            if not _HEADER.fullmatch(f"{name}:{content}") or ":" in name:
                raise listed.error(f"{name!r} cannot be set, or its value is not plain ASCII")
        timeout = fields.number("timeout", usual.timeout, 0.1, 60)
        return Webhook(url, timeout, fields.count("retries", usual.retries, 5), headers)

    def _transfer(self, fields: Fields) -> Template:
        target = self._template(fields, "transfer", fields.text("transfer"))
        if not _TARGET.fullmatch(target.source):
            raise fields.error(
                "transfer must be an extension, or a URI such as sip:200@pbx.example.com; "
                "a placeholder may stand before the @ only"
            )
        return target

    def _template(self, fields: Fields, key: str, text: str) -> Template:
        with fields.blame(key):
            template = Template(text)
        self._placeholders += [(fields, name) for name in template.names]
        return template

    def _prompt(self, fields: Fields, key: str) -> Prompt:
        with fields.blame(key):
            return tuple(part for value in fields.listed(key) if (part := self._part(fields, key, value)))

    def _part(self, state: Fields, key: str, value: Any) -> Part | None:
        if not isinstance(value, dict):
            text = state.as_text(key, value)
            value = {"play" if _AUDIO_FILE.fullmatch(text) else "say": text}
        fields = Fields(f"{state.where}: {key}", value, ("play", "say", "digits", "optional"))
        optional = value.get("optional", False)
        if len(value.keys() - {"optional"}) != 1 or not isinstance(optional, bool):
            raise fields.error("a part has one of play, say and digits, and perhaps optional = true")
        if "play" in fields:
            path = beside(self._folder, fields.text("play"))
            if path not in self._recordings:
                self._recordings[path] = Recording(read_audio(path, max_seconds=MAX_RECORDING_SECONDS).pcm)
            return self._recordings[path]
        if "digits" in fields:
            return Figures(self._template(state, key, fields.text("digits")), optional)
        template = self._template(state, key, fields.text("say"))
        if self._synthesizer is None:
            if optional:
                return None
            raise fields.error(f"text needs {' or '.join(PROGRAMS)} on the PATH; install one, or name a file")
        part = Text(template, self._synthesizer, optional)
        if not template.names and template.source not in self._recordings:
            self._recordings[template.source] = Recording(part.render({}))
        return self._recordings.get(template.source, part)


def _manners(fields: Fields) -> dict[str, Any]:
    usual = Question((), ())
    barge_in = fields.values.get("barge_in", usual.barge_in)
    if not (isinstance(barge_in, bool) or barge_in == "keys"):
        raise fields.error('barge_in must be true, false or "keys"')
    return {
        "barge_in": barge_in,
        "retries": fields.count("retries", usual.retries, 10),
        "timeout": fields.number("timeout", usual.timeout, 0.1, 300),
        "pause": fields.number("pause", usual.pause, 0.2, 30),
        "key_pause": fields.number("key_pause", usual.key_pause, 0.2, 60),
        "threshold": fields.number("threshold", 0, 0, 1) if "threshold" in fields else None,
    }


def _check_routes(state: Fields, on: Fields, heard: Listening) -> None:
    if "grammar" not in state:
        for meaning in on.values:
            if meaning not in heard.meanings:
                hint = did_you_mean(meaning, heard.meanings)
                raise on.error(f"nothing that the state listens for means {meaning!r}{hint}")
    if "on" in state and "next" not in state:
        for meaning in heard.meanings:
            if meaning not in on and not (heard.directories and meaning == SEVERAL):
                raise state.error(f"the meaning {meaning!r} leads nowhere; add on.{meaning}, or next")
