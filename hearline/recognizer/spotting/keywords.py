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
from hearline.languages.language import Language
from hearline.recognizer.hybrid.confidence import probability
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.search_graph import build_search_graph
from hearline.recognizer.hybrid.spotter import Detection, Spotter
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.pronunciation import Pronunciation
from hearline.recognizer.results import Pass
from hearline.recognizer.topology import SCORE_COUNT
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
    given_by: Pass = "first"

    def to_json(self) -> dict[str, Any]:
        return {
            "keyword": self.keyword,
            "start": round(self.start, 2),
            "end": round(self.end, 2),
            "confidence": round(self.confidence, 3),
            "pass": self.given_by,
        }


def _pronounce(
    recognizer: HybridRecognizer, keywords: Iterable[str], lexicons: Sequence[Document], language: Language
) -> dict[str, list[Pronunciation]]:
    """Less any keyword that repeats another."""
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
        pronunciations = recognizer.pronouncer.for_language(language).pronounce(tokens, lexicons)
    except GrammarError as error:
        raise KeywordError(str(error).replace("the token", "the keyword", 1)) from error
    for token, ways in zip(tokens, pronunciations, strict=True):
        if not ways:
            raise KeywordError(f"the keyword {excerpt(token)} has nothing in it that is spoken")
    return dict(zip(tokens, pronunciations, strict=True))


class Keywords:
    """Made ready once, for any number of recordings."""

    def __init__(
        self,
        recognizer: HybridRecognizer,
        keywords: Iterable[str],
        lexicons: Sequence[Document] = (),
        language: str | None = None,
    ) -> None:
        self.recognizer = recognizer
        self.language = find_language(language) or recognizer.pronouncer.language
        self.pronunciations = _pronounce(recognizer, keywords, lexicons, self.language)
        words = word_list(list(self.pronunciations), target=1, weight=0.0, final=[-np.inf, 0.0])
        self.graph = build_search_graph(words, list(self.pronunciations.values()), 0.0)

    def spotter(self) -> Spotter:
        return Spotter(self.graph, self.recognizer.settings, keywords=True)

    def search(
        self, pieces: Iterable[Audio], options: ListenOptions, threshold: float
    ) -> Iterator[list[Hit]]:
        """The hits that each piece of one recording settles, and then the last ones."""
        spotter, seconds = self.spotter(), 0.0
        for rows, seconds in score_pieces(self.recognizer, pieces, options):
            yield self.hits(spotter.advance(rows), threshold, seconds)
        yield self.hits(spotter.unsettled(), threshold, seconds)

    def hits(
        self, detections: Iterable[Detection], threshold: float, seconds: float, origin: int = 0
    ) -> list[Hit]:
        """In a recording of so many seconds, whose frame `origin` was the spotter's first."""
        settings, hits = self.recognizer.settings, []
        timing = settings.timing
        for each in detections:
            if (confidence := probability(each.log_odds(settings.spotting))) >= threshold:
                start, end = (
                    min(max(origin + frame - timing.look_ahead, 0) * timing.stride * HOP / RATE, seconds)
                    for frame in (each.start, each.end)
                )
                hits.append(Hit(start, end, self.graph.words[each.key], confidence))
        return sorted(hits)


def score_pieces(
    recognizer: HybridRecognizer, pieces: Iterable[Audio], options: ListenOptions
) -> Iterator[tuple[Floats, float]]:
    """The search scores that each piece brings, and then the last ones, with the seconds so far."""
    stream, seconds = recognizer.open(recognizer.prepare([]), options), 0.0
    steps = [np.zeros((0, SCORE_COUNT), np.float32)]
    stream.tap(lambda rows: steps.append(rows.copy()))
    for piece in pieces:
        if piece.codec:
            stream.feed_payload(piece.codec, b"".join(piece.payloads))
        else:
            stream.feed_pcm(piece.pcm)
        seconds += piece.seconds
        recognizer.step([stream])
        yield np.concatenate(steps), seconds
        del steps[1:]
    recognizer.finish(stream)
    yield np.concatenate(steps), seconds
