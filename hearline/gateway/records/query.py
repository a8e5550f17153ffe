"""Which records are wanted, and finding their ids in the listing."""

import json
import sqlite3
from dataclasses import dataclass
from itertools import chain

from hearline.gateway.records.database import ALL, HAS_AUDIO, IS_LABELLED, key
from hearline.gateway.records.names import uri_name
from hearline.gateway.records.record import Record, id_at

MAX_ID = 2**63 - 1
MAX_PAGE = 1000


@dataclass(frozen=True, slots=True, kw_only=True)
class Query:
    """A record must pass every filter that is set."""

    id: int | None = None
    q: str | None = None
    """A channel, a Call-ID or a Logging-Tag."""
    channel: str | None = None
    call_id: str | None = None
    tag: str | None = None
    grammar: str | None = None
    source: str | None = None
    status: str | None = None
    cause: str | None = None
    """Its number, its name, or both."""
    reason: str | None = None
    audio: bool | None = None
    labelled: bool | None = None
    since: float | None = None
    """Seconds since 1970."""
    until: float | None = None
    before: int | None = None
    """The last id of the page before."""


def channel_key(channel: str) -> int:
    """Asterisk's RECOG_SID has no resource name."""
    return key("channel", channel.strip().partition("@")[0].lower())


def keys_of(record: Record) -> list[int]:
    keys = {ALL}
    keys.update(key(kind, value) for kind, value in (("call", record.call_id), ("tag", record.tag)) if value)
    return [*keys, channel_key(record.channel)] if record.channel else [*keys]


def find_ids(connection: sqlite3.Connection, query: Query, limit: int) -> list[int]:
    """Newest first."""
    named = [channel_key(query.channel)] if query.channel else []
    named += [key("call", query.call_id.strip())] if query.call_id else []
    tags = [key("tag", query.tag)] if query.tag else []
    if not query.q:
        return _ids(connection, query, limit, named, tags)
    q = query.q.strip()
    ways = ([channel_key(q), *named], tags), ([key("call", q), *named], tags), (named, [*tags, key("tag", q)])
    return sorted({each for way in ways for each in _ids(connection, query, limit, *way)})[::-1][:limit]


def _ids(
    connection: sqlite3.Connection, query: Query, limit: int, named: list[int], tags: list[int]
) -> list[int]:
    """One key's rows are read, and each is looked up under the other keys."""
    if len(set(tags)) > 1:
        return []
    grammar = key("grammar", uri_name(query.grammar)) if query.grammar else ALL
    places = [(each, ALL) for each in named] + [(each, grammar) for each in tags or [ALL]]
    oldest = 0 if query.since is None else _within_ids(id_at(query.since))
    newest = MAX_ID if query.until is None else _within_ids(id_at(query.until) - 1)
    newest = newest if query.before is None else min(newest, _within_ids(query.before - 1))
    if query.id is not None:
        oldest, newest = max(oldest, _within_ids(query.id)), min(newest, query.id)
    also = (
        " AND EXISTS (SELECT 1 FROM listing WHERE (key, grammar, outcome, id) = (?, ?, one.outcome, one.id))"
    )
    rows = connection.execute(
        "SELECT id FROM listing AS one WHERE outcome IN (SELECT value FROM json_each(?))"
        f" AND id BETWEEN ? AND ? AND key = ? AND grammar = ? {also * (len(places) - 1)}"
        " ORDER BY id DESC LIMIT ?",
        (json.dumps(_outcomes(connection, query)), oldest, newest, *chain(*places), limit),
    )
    return [each for (each,) in rows]


def _within_ids(number: int) -> int:
    return min(max(number, 0), MAX_ID)


def _outcomes(connection: sqlite3.Connection, query: Query) -> list[int]:
    flags = [
        bits
        for bits in range(4)
        if query.audio in (None, bool(bits & HAS_AUDIO))
        and query.labelled in (None, bool(bits & IS_LABELLED))
    ]
    asked = (query.cause or "").strip().lower()
    asked = asked.zfill(3) if asked.isdecimal() else asked
    return [
        outcome << 2 | bits
        for outcome, source, status, cause, reason in connection.execute("SELECT * FROM outcomes").fetchall()
        if (query.source or source) == source
        and (query.status or status) == status
        and (not query.reason or query.reason.lower() == (reason or "").lower())
        and (not asked or asked in (cause, *(cause or "").split()))
        for bits in flags
    ]
