"""`hearline recognitions`: list, show and erase records. It reads their file, and needs no server."""

import json
import re
import sys
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer
from typer import Argument, Option

from hearline.errors import HearlineError

if TYPE_CHECKING:
    from hearline.gateway.records.query import Query
    from hearline.gateway.records.record import Record
    from hearline.gateway.records.store import RecordStore

recognitions = typer.Typer()

Config = Annotated[
    Path | None, Option(metavar="FILE", envvar="HEARLINE_CONFIG", help="The server's TOML file of settings.")
]
Directory = Annotated[
    Path | None, Option(metavar="DIR", help="The folder of the records.", show_default="records.directory")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object for each record.")]
Call = Annotated[
    str, Argument(metavar="CALL", help="A channel id, a Call-ID, a Logging-Tag or a record's id.")
]

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_ALL = 2**63 - 1


@recognitions.callback(invoke_without_command=True)
@recognitions.command("list", hidden=True)
def list_recognitions(
    context: typer.Context,
    channel: Annotated[str | None, Option(help="The MRCP channel id, such as Asterisk's RECOG_SID.")] = None,
    call_id: Annotated[str | None, Option(help="The SIP Call-ID.")] = None,
    tag: Annotated[str | None, Option(help="The Logging-Tag.")] = None,
    grammar: Annotated[str | None, Option(help="The name or URI of a grammar that was active.")] = None,
    cause: Annotated[str | None, Option(help="By number or name, as in 001 or no-match.")] = None,
    reason: Annotated[str | None, Option(help='Such as "too quiet".')] = None,
    status: Annotated[
        str | None, Option(help="match, no-match, no-input, stopped, error, refused or recorded.")
    ] = None,
    source: Annotated[str | None, Option(help="mrcp, dial-in, http, websocket, sip or rtsp.")] = None,
    since: Annotated[str | None, Option(help="A time in ISO 8601, or an age such as 30m, 2h or 7d.")] = None,
    until: Annotated[str | None, Option(help="As --since.")] = None,
    before: Annotated[int | None, Option(min=0, metavar="ID", help="The last id of the page before.")] = None,
    limit: Annotated[int, Option(min=1, max=1_000_000, help="The most records to list.")] = 50,
    as_json: AsJson = False,
    config: Config = None,
    directory: Directory = None,
) -> None:
    """List the records of recognitions, newest first; or show or erase a call."""
    from hearline.gateway.records.query import MAX_PAGE, Query
    from hearline.gateway.records.record import Source, Status

    if context.invoked_subcommand:
        _refuse_early_options(context)
        return
    for name, value, known in ("status", status, get_args(Status)), ("source", source, get_args(Source)):
        if value and value not in known:
            raise HearlineError(f"--{name} must be one of {', '.join(known)}")
    store, times = _open(config, directory), (_time("--since", since), _time("--until", until))
    query = Query(channel=channel, call_id=call_id, tag=tag, grammar=grammar, cause=cause, reason=reason)
    query = replace(query, status=status, source=source, since=times[0], until=times[1], before=before)
    left = limit
    while left and (page := store.find(query, min(left, MAX_PAGE))):
        for record in page:
            print(record.model_dump_json() if as_json else _line(record))
        query, left = replace(query, before=page[-1].id), left - len(page)
    if left == limit:
        print(f"No record in {store.path} fits.", file=sys.stderr)
    elif not left and store.find(query, 1):
        print(f"There are more: add --before {query.before}", file=sys.stderr)


@recognitions.command()
def show(
    call: Call,
    audio: Annotated[
        Path | None, Option(metavar="DIR", help="Write the audio that is kept into this folder, as ID.wav.")
    ] = None,
    as_json: AsJson = False,
    config: Config = None,
    directory: Directory = None,
) -> None:
    """Show all that is known of a call's recognitions, in order."""
    store = _open(config, directory)
    found = store.find(_naming(store, call), _ALL)[::-1]
    if not found:
        raise HearlineError(f"no record in {store.path} is of {call!r}")
    print(*(each.model_dump_json() if as_json else _page(each) for each in found), sep="\n")
    if audio and not sum(_save_audio(store, each, audio) for each in found):
        raise HearlineError("no audio is kept of this call; see the setting records.audio")


@recognitions.command()
def erase(call: Call, config: Config = None, directory: Directory = None) -> None:
    """Erase a call's records from the disk, with their audio and their saved waveforms."""
    store = _open(config, directory)
    if not (count := len(store.erase(_naming(store, call)))):
        raise HearlineError(f"no record in {store.path} is of {call!r}")
    print(f"Erased {count} record{'s' * (count > 1)}.")


def _refuse_early_options(context: typer.Context) -> None:
    """They would be ignored, and `erase` would then use another file than was meant."""
    sources = (context.get_parameter_source(name) for name in context.params)
    if any(each and each.name == "COMMANDLINE" for each in sources):
        raise HearlineError(f"give the options after `{context.invoked_subcommand}`")


def _open(config: Path | None, directory: Path | None) -> "RecordStore":
    from hearline.gateway.config.loader import load_settings
    from hearline.gateway.config.records import Records
    from hearline.gateway.records.store import RecordStore

    path = (Records(directory=directory) if directory else load_settings(config).records).path
    return RecordStore(path)


def _naming(store: "RecordStore", call: str) -> "Query":
    from hearline.gateway.records.query import Query

    if not call.strip():
        raise HearlineError("CALL is empty")
    is_id = re.fullmatch(r"[0-9]{16}", call) and store.get(int(call))
    return Query(id=int(call)) if is_id else Query(q=call)


def _time(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    if age := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd])", text):
        return time.time() - float(age[1]) * _UNITS[age[2]]
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise HearlineError(f"{option} must be like 2027-01-31T09:00, or an age such as 2h") from None


def _line(record: "Record") -> str:
    names = [record.grammar] if record.grammar else [each.name for each in record.grammars[:1]]
    parts = [
        f"{record.id}  {record.time.astimezone():%Y-%m-%d %H:%M:%S}",
        record.channel.partition("@")[0] or record.call_id or record.source,
        record.cause,
        record.reason,
        *names,
        "" if record.confidence is None else f"{record.confidence:.2f}",
        json.dumps(record.text, ensure_ascii=False) if record.text else "",
    ]
    return "  ".join(filter(None, parts))


def _page(record: "Record") -> str:
    fields = record.model_dump(mode="json", exclude_defaults=True, exclude={"id", "time", "grammars"})
    lines = [(name, _plain(value)) for name, value in fields.items()]
    lines += [("active grammar", f"{each.name} {each.hash}".strip()) for each in record.grammars]
    head = f"{record.id}  {record.time.astimezone().isoformat(' ', 'milliseconds')}\n"
    return head + "".join(f"  {name:15} {value}\n" for name, value in lines)


def _plain(value: object) -> str:
    return value if isinstance(value, str) and value.isprintable() else json.dumps(value, ensure_ascii=False)


def _save_audio(store: "RecordStore", record: "Record", folder: Path) -> bool:
    from hearline.codecs.files import wav_bytes

    if (recording := store.recording(record.id)) is None:
        return False
    path = folder / f"{record.id}.wav"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        path.touch(0o600)
        path.write_bytes(wav_bytes(recording.pcm()))
    except OSError as error:
        raise HearlineError(f"cannot write {path}: {error.strerror}") from error
    print(f"Wrote {path}", file=sys.stderr)
    return True
