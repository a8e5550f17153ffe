"""Makes the record of what was observed, with no more of the caller in it than the operator allows."""

import json
import logging
import time
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from cachetools import TTLCache

from hearline.gateway.config.records import Records
from hearline.gateway.records import masking
from hearline.gateway.records.levels import measure
from hearline.gateway.records.names import grammar_name, uri_name
from hearline.gateway.records.observation import Heard, Observation
from hearline.gateway.records.reasons import reason_for, refusal_reason
from hearline.gateway.records.record import Record, Source, UsedGrammar, id_at
from hearline.gateway.records.sources import GrammarSource
from hearline.gateway.records.writer import RecordWriter
from hearline.gateway.records.writing import Entry
from hearline.grammar import GARBAGE_TOKEN
from hearline.grammar.nuance_parameters import asks_for_secrecy
from hearline.mrcp.actions import Waveform
from hearline.mrcp.wire.messages import one_line
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Candidate
from hearline.redaction import redact_text

log = logging.getLogger(__name__)

_NAME_BYTES, _TEXT_BYTES = 256, 4000
_SOURCE_SHARE, _MAX_SOURCE_BYTES = 16, 16 << 20
_RETRANSMISSION_SECONDS = 32


class RecordKeeper:
    """One for each process that has something to record. It starts a thread, so make it after any fork."""

    def __init__(
        self,
        settings: Records,
        waveform_folder: Path | None = None,
        erase_waveform: Callable[[str], bool] | None = None,
    ) -> None:
        """The process that holds the saved waveforms gives `erase_waveform`."""
        self.settings = settings
        self._waveform_folder = waveform_folder
        self._writer = RecordWriter(settings, erase_waveform) if settings.enabled else None
        self._refused: TTLCache[tuple[str, int], None] = TTLCache(1024, _RETRANSMISSION_SECONDS)
        self._is_failing = False

    @property
    def dropped(self) -> int:
        return self._writer.dropped if self._writer else 0

    @property
    def fault(self) -> str:
        return self._writer.fault if self._writer else ""

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def log_faults(self, others: Iterable[str]) -> None:
        """One process speaks for the whole server, and is given the `fault` of each other keeper."""
        fault = next(filter(None, [self.fault, *others]), "")
        if fault and not self._is_failing:
            log.error("calls go on, but no records are written: %s", fault)
        elif self._is_failing and not fault:
            log.info("records are written again")
        self._is_failing = bool(fault)

    def listen(self, caller_level: float | None = None) -> Heard:
        return Heard(Recording() if self._writer and self.settings.audio else None, caller_level)

    def refused(self, call_id: str, status: int, cause: str, source: Source = "sip") -> None:
        """For a call that was not answered. Only one thread may tell of these."""
        call_id = one_line(call_id, _NAME_BYTES)
        if self._writer and (call_id, status) not in self._refused:
            self._refused[call_id, status] = None
            why = {"cause": str(status), "reason": refusal_reason(status), "call_id": call_id}
            detail = one_line(masking.without_quotations(redact_text(cause)), _NAME_BYTES)
            made = {"id": id_at(time.time()), "source": source, "status": "refused", "detail": detail, **why}
            self._writer.put(Entry(Record.model_validate(made)))

    def recorded(self, call_id: str, channel: str, tag: str, waveform: Waveform) -> None:
        """For stored audio that no other record links, as of RECORD. Erasing the call must find it."""
        made = {"id": id_at(time.time()), "source": "mrcp", "status": "recorded", "cause": "recorded"}
        made |= {"call_id": one_line(call_id, _NAME_BYTES), "channel": channel, "tag": masking.masked(tag)}
        made |= {"seconds": round(waveform.seconds, 3), **self._waveform(waveform.uri)}
        if self._writer:
            self._writer.put(Entry(Record.model_validate(made)))

    def add(self, seen: Observation) -> Record | None:
        """Never blocks or fails, and any thread may call it. Gives the record, also where records are off."""
        try:
            entry = self._entry(seen)
        except Exception:
            log.exception("a record could not be made")
            return None
        if self._writer:
            self._writer.put(entry)
        return entry.record

    def _entry(self, seen: Observation) -> Entry:
        result = seen.result
        guess = next(iter(result.candidates), result.rejected) if result else None
        names = [grammar_name(each, each.grammar.uri in seen.inline_uris) for each in seen.grammars]
        by_client = {each.name: name for each, name in zip(seen.grammars, names, strict=True)}
        best = by_client.get(guess.grammar) if guess else None
        confidential = _is_confidential(seen)
        allowed = not confidential and self._is_chosen(seen, names, best)
        wanted = self.settings.words if seen.status == "match" else self.settings.guesses
        has_words = allowed and (wanted or self.settings.audio)
        # DTMF tones are no use to listen to.
        has_audio = allowed and self.settings.audio and not (result and result.mode == "dtmf")
        recording = seen.heard.recording if has_audio else None
        recording = recording if recording and recording.seconds else None
        words = _words(seen, guess) if has_words else {}
        grammars, sources = self._grammars(seen, names, confidential, bool(words or recording))
        fields = _facts(seen, guess, has_words) | words | self._waveform(seen.waveform)
        record = Record(grammars=grammars, grammar=best, confidential=confidential, **fields)
        return Entry(record, recording, sources)

    def _is_chosen(self, seen: Observation, names: list[str], best: str | None) -> bool:
        """Whole calls are sampled. What matched a grammar that is not chosen is not kept."""
        settings, call = self.settings, seen.call_id or str(time.time())
        if settings.sample < 1 and zlib.crc32(call.encode(errors="replace")) >= settings.sample * 2**32:
            return False
        if not settings.grammars:
            return True
        return any(map(settings.chooses, names)) and (settings.chooses(best or "") or seen.status != "match")

    def _grammars(
        self, seen: Observation, names: list[str], confidential: bool, for_replay: bool
    ) -> tuple[tuple[UsedGrammar, ...], dict[str, GrammarSource]]:
        used = [UsedGrammar(name=uri_name(uri)) for uri in seen.unloaded]
        sources: dict[str, GrammarSource] = {}
        largest = min(self.settings.max_bytes // _SOURCE_SHARE, _MAX_SOURCE_BYTES)
        for each, name in zip(seen.grammars, names, strict=True):
            grammar, uri = each.grammar, None
            # The hash of a grammar that holds one PIN would give the PIN away.
            digest = "" if confidential else grammar.digest[:16]
            if for_replay:
                source = GrammarSource.of(grammar.source) if grammar.source else None
                if source is None or (self.settings.chooses(name) and source.size <= largest):
                    uri = masking.base_uri(grammar.uri, seen.vendor.get("swirec_sensitive_query_keys", ""))
                    sources |= {digest: source} if source else {}
            how = {"mode": grammar.mode, "weight": each.weight, "language": grammar.language}
            used.append(UsedGrammar.model_validate({"name": name, "hash": digest, "uri": uri, **how}))
        return tuple(used), sources

    def _waveform(self, uri: str | None) -> dict[str, Any]:
        folder = self._waveform_folder
        file = str(folder.absolute() / uri.rpartition("/")[2]) if uri and folder else None
        return {"waveform": uri, "waveform_file": file}


def _is_confidential(seen: Observation) -> bool:
    return (
        seen.confidential
        or any(each.grammar.parameters.confidential for each in seen.grammars)
        or any(asks_for_secrecy(*pair) for pair in seen.vendor.items())
    )


def _words(seen: Observation, guess: Candidate | None) -> dict[str, Any]:
    text = guess.text if guess else " ".join(each for each in seen.heard.words if each != GARBAGE_TOKEN)
    if not (text or guess):
        return {}
    written = json.dumps(guess.meaning if guess else None, ensure_ascii=False).encode(errors="replace")
    meaning = json.loads(written) if len(written) <= _TEXT_BYTES else None
    return {"text": one_line(text, _TEXT_BYTES), "meaning": meaning}


def _facts(seen: Observation, guess: Candidate | None, has_words: bool) -> dict[str, Any]:
    result, progress, cause, rtp = seen.result, seen.heard.progress, seen.completion_cause, seen.rtp
    levels = measure(seen.heard.loudness) if seen.heard.loudness else None
    reason, has_input = (
        reason_for(seen, levels),
        result is not None and result.status in ("match", "no-match"),
    )
    detail = redact_text(seen.detail if has_words else masking.without_quotations(seen.detail))
    start = progress.speech_start
    confidence = None
    if result and has_input and (result.mode == "speech" or result.candidates):
        confidence = round(guess.confidence, 3) if guess else 0.0
    facts = {
        "id": id_at(time.time()),
        "source": seen.source,
        "status": seen.status,
        "cause": "stopped" if cause is None else cause.header[1],
        "reason": reason.name,
        "detail": one_line("; ".join(filter(None, (reason.evidence, detail))), 2 * _NAME_BYTES),
        "call_id": one_line(seen.call_id, _NAME_BYTES),
        "channel": seen.channel,
        "request_id": seen.request_id,
        "tag": masking.masked(seen.tag),
        "vendor": masking.masked_parameters(seen.vendor),
        "language": seen.language,
        "threshold": seen.threshold,
        "parameters": seen.parameters,
        "mode": result.mode if result and has_input else None,
        "confidence": confidence,
        "second_pass": bool(result and result.given_by == "second"),
        "seconds": _rounded(seen.seconds),
        "speech_start": _rounded(start),
        "speech_seconds": None if start is None else _rounded(progress.heard - progress.silence - start),
        "result_delay": _rounded(seen.result_delay),
        "speech_level": _rounded(levels.speech, 1) if levels else None,
        "noise_level": _rounded(levels.noise, 1) if levels else None,
    }
    if rtp:
        facts |= {"codec": rtp.codec, "packets": rtp.packets, "lost": max(rtp.lost, 0)}
        facts |= {"recovered": rtp.recovered, "jitter": _rounded(rtp.jitter, 4)}
    return facts


def _rounded(value: float | None, places: int = 3) -> float | None:
    return None if value is None else round(value, places)
