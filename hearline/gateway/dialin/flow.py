"""A flow once it has been read and checked. All calls share it, and none changes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from hearline.errors import HearlineError
from hearline.gateway.dialin.directory import Directory
from hearline.gateway.dialin.prompts import Prompt
from hearline.gateway.dialin.templates import Template
from hearline.gateway.dialin.webhooks import Webhook
from hearline.grammar import Document, GrammarLoadError

VERSION = 1
HANG_UP = "hangup"
"""Stands wherever the name of a state may."""
ANY_USER = "*"

BargeIn = bool | Literal["keys"]


class FlowError(HearlineError):
    """A flow cannot be used. The message names the file, the state and the cause."""


@dataclass(frozen=True, slots=True)
class Question:
    """What a state listens for, and how."""

    voice_grammars: tuple[str, ...]
    dtmf_grammars: tuple[str, ...]
    """Both are URIs for `Flow.fetch`."""
    directories: Mapping[str, Directory] = field(default_factory=dict)
    """By the URI of each grammar whose meanings are a directory's labels."""
    routes: Mapping[str, str] = field(default_factory=dict)
    save: str = ""
    barge_in: BargeIn = True
    retries: int = 2
    timeout: float = 6.0
    pause: float = 1.0
    key_pause: float = 3.0
    threshold: float | None = None
    language: str | None = None
    """For builtins, and for grammars that declare none."""
    retry_prompts: Mapping[str, Prompt] = field(default_factory=dict)
    failure_routes: Mapping[str, str] = field(default_factory=dict)
    """These two are by "no-input" and "no-match"."""


@dataclass(frozen=True, slots=True)
class State:
    name: str
    prompt: Prompt = ()
    action: Question | Webhook | Template | None = None
    """A template is the target of a transfer."""
    next: str = HANG_UP
    on_failure: str = HANG_UP


@dataclass(frozen=True, slots=True, eq=False)
class Flow:
    path: Path
    starts: Mapping[str, str]
    """The first state for each dialled user, in lower case."""
    states: Mapping[str, State]
    documents: Mapping[str, Document] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()

    def fetch(self, uri: str) -> Document:
        """Its grammars as they were when it was checked, so that a later edit cannot break a call."""
        if uri not in self.documents:
            raise GrammarLoadError("it could not be had when the flow was read", uri)
        return self.documents[uri]
