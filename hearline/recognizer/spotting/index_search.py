"""Finds keywords in an index: the screen picks stretches, and the spotter searches them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hearline.compiled import Longs
from hearline.recognizer.hybrid.spotter import EDGE_FRAMES
from hearline.recognizer.spotting.index import BLOCK_FRAMES, MARGIN_FRAMES, Block, Entry
from hearline.recognizer.spotting.keywords import Hit, Keywords
from hearline.recognizer.spotting.pruned_scores import restore
from hearline.recognizer.spotting.screening import MOST_FRAMES, Screen

_BATCH_FRAMES = MOST_FRAMES // 2


def search_index(
    keywords: Keywords, entries: Sequence[Entry], blocks: Iterable[Block], threshold: float
) -> list[list[Hit]]:
    """For each entry."""
    seconds = {each.recording: each.seconds for each in entries}
    hits: defaultdict[int | None, list[Hit]] = defaultdict(list)
    for block, start, end in _stretches(keywords, (b for b in blocks if b.recording in seconds), threshold):
        spotter = keywords.spotter()
        detections = spotter.advance(restore(block.frames[start:end])) + spotter.unsettled()
        # The spotter takes what lies outside a stretch for silence, and blocks overlap.
        earliest = max(start + EDGE_FRAMES if start else 0, MARGIN_FRAMES if block.first else 0)
        latest = end - EDGE_FRAMES if end < len(block.frames) else end
        own = (
            each
            for each in detections
            if earliest <= start + each.start < BLOCK_FRAMES + MARGIN_FRAMES and start + each.end <= latest
        )
        hits[block.recording] += keywords.hits(own, threshold, seconds[block.recording], block.first + start)
    return [sorted(hits[each.recording]) for each in entries]


def _stretches(
    keywords: Keywords, blocks: Iterable[Block], threshold: float
) -> Iterator[tuple[Block, int, int]]:
    if keywords.graph.mixed:  # The screen cannot mix another language's phones.
        yield from ((block, 0, len(block.frames)) for block in blocks)
        return
    screen = Screen(keywords.graph, keywords.recognizer.settings)
    for batch in _batches(blocks):
        starts, ends = screen.spans(np.concatenate([block.frames for block in batch]), threshold)
        firsts = np.cumsum([0, *(len(block.frames) for block in batch)])
        owners = np.searchsorted(firsts, ends) - 1
        starts = np.maximum(starts - MARGIN_FRAMES, firsts[owners])
        ends = np.minimum(ends + MARGIN_FRAMES, firsts[owners + 1])
        for start, end in _merged(starts, ends):
            owner = int(np.searchsorted(firsts, end)) - 1
            yield batch[owner], start - int(firsts[owner]), end - int(firsts[owner])


def _batches(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    batch, frames = [], 0
    for block in blocks:
        batch.append(block)
        if (frames := frames + len(block.frames)) >= _BATCH_FRAMES:
            yield batch
            batch, frames = [], 0
    if batch:
        yield batch


def _merged(starts: Longs, ends: Longs) -> Iterable[tuple[int, int]]:
    """Spans that only touch stay apart, as those of two blocks do."""
    starts, ends = np.sort(starts), np.sort(ends)
    apart = starts[1:] >= ends[:-1]
    firsts, lasts = [*starts[:1], *starts[1:][apart]], [*ends[:-1][apart], *ends[-1:]]
    return zip(map(int, firsts), map(int, lasts), strict=True)
