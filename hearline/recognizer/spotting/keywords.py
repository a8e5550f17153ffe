"""Keyword spotting in recordings of any length."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hearline.codecs.files import Audio
from hearline.compiled import Floats
from hearline.errors import HearlineError
from hearline.grammar import Document, GrammarError
from hearline.grammar.errors import excerpt
from hearline.grammar.word_graph import word_list
from hearline.grammar.words import fold_token
from hearline.languages import find_language
from hearline.recognizer.hybrid.confidence import probability
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph
from hearline.recognizer.hybrid.spotter import Detection, Spotter
from hearline.recognizer.interface import ListenOptions
from hearline.transcode.mel import HOP, RATE

MAX_KEYWORDS = 1000
MAX_KEYWORD_CHARACTERS = 200


class KeywordError(HearlineError):
    """A keyword cannot be listened for."""


@dataclass(frozen=True, slots=True, order=True)
class Hit:
    start: float
    end: float
    keyword: str
    confidence: float

    def to_json(self) -> dict[str, Any]:
        return {
            "keyword": self.keyword,
            "start": round(self.start, 2),
            "end": round(self.end, 2),
            "confidence": round(self.confidence, 3),
        }


def keyword_graph(
    recognizer: HybridRecognizer,
    keywords: Iterable[str],
    lexicons: Sequence[Document] = (),
    language: str | None = None,
) -> SearchGraph:
    """Its words are the keywords, less any that repeats another."""
    distinct: dict[tuple[str, ...], str] = {}
    for keyword in (" ".join(each.split()) for each in keywords):
        if len(keyword) > MAX_KEYWORD_CHARACTERS:
            limit = f"the limit of {MAX_KEYWORD_CHARACTERS} characters"
            raise KeywordError(f"the keyword {excerpt(keyword)} is longer than {limit}")
        distinct.setdefault(tuple(fold_token(keyword)), keyword)
    tokens, count = list(distinct.values()), len(distinct)
    if not 0 < count <= MAX_KEYWORDS:
        raise KeywordError(f"there are {count:,} keywords; give from 1 to {MAX_KEYWORDS:,}")
    try:
        pronouncer = recognizer.pronouncer.for_language(
            find_language(language) or recognizer.pronouncer.language
        )
        pronunciations = pronouncer.pronounce(tokens, lexicons)
    except GrammarError as error:
        raise KeywordError(str(error).replace("the token", "the keyword", 1)) from error
    for token, ways in zip(tokens, pronunciations, strict=True):
        if not ways:
            raise KeywordError(f"the keyword {excerpt(token)} has nothing in it that is spoken")
    words = word_list(tokens, target=1, weight=0.0, final=[-np.inf, 0.0])
    return build_search_graph(words, pronunciations, 0.0)


class Keywords:
    """Made ready once, for any number of recordings."""

    def __init__(
        self,
        recognizer: HybridRecognizer,
        keywords: Iterable[str],
        lexicons: Sequence[Document],
        language: str | None = None,
    ) -> None:
        self._recognizer, self._graph = recognizer, keyword_graph(recognizer, keywords, lexicons, language)
        self.words = self._graph.words

    def search(self, options: ListenOptions, threshold: float) -> "KeywordSearch":
        return KeywordSearch(self._recognizer, self._graph, options, threshold)


class KeywordSearch:
    """Through one recording. It belongs to one thread at a time."""

    def __init__(
        self, recognizer: HybridRecognizer, graph: SearchGraph, options: ListenOptions, threshold: float
    ) -> None:
        self._recognizer, self._graph, self._threshold = recognizer, graph, threshold
        self._spotter = Spotter(graph, recognizer.settings, keywords=True)
        self._stream = recognizer.open(recognizer.prepare([]), options)
        self._stream.tap = self._take
        self._detections: list[Detection] = []
        self.seconds = 0.0

    def hits(self, pieces: Iterable[Audio]) -> Iterator[list[Hit]]:
        """The hits that each piece settles, and then the last ones."""
        for piece in pieces:
            if piece.codec:
                self._stream.feed_payload(piece.codec, b"".join(piece.payloads))
            else:
                self._stream.feed_pcm(piece.pcm)
            self.seconds += piece.seconds
            self._recognizer.step([self._stream])
            yield self._sure_hits()
        self._recognizer.finish(self._stream)
        self._detections += self._spotter.unsettled()
        yield self._sure_hits()

    def _take(self, rows: Floats) -> None:
        self._detections += self._spotter.advance(rows)

    def _sure_hits(self) -> list[Hit]:
        detections, self._detections = self._detections, []
        hits = []
        for each in detections:
            confidence = probability(each.log_odds(self._recognizer.settings.spotting))
            if confidence >= self._threshold:
                keyword = self._graph.words[each.key]
                hits.append(Hit(self._time(each.start), self._time(each.end), keyword, confidence))
        return sorted(hits)

    def _time(self, frame: int) -> float:
        timing = self._recognizer.settings.timing
        return min(max(frame - timing.look_ahead, 0) * timing.stride * HOP / RATE, self.seconds)
