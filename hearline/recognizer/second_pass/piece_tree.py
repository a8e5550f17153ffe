"""A CTC model's word pieces as a prefix tree of characters."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Ints, Octets

EMPTY, END, ANY_FIRST, ANY_LATER, SPACE = range(5)
"""Symbols. END is the end of the audio. ANY_FIRST is any piece that starts a word, and ANY_LATER any other.

These three are also the numbers of the root's children that stand for them.
"""
UNKNOWN = 255
"""The symbol of a byte that no piece has."""
NO_PIECE = -1
_WORD_START = "\u2581"


@dataclass(frozen=True, slots=True, eq=False)
class PieceTree:
    child: Ints
    """By node and symbol; 0, the root, where there is none. A child comes after its parent."""
    parent: Ints
    piece: Ints
    """The piece that each node spells, or NO_PIECE."""
    depth: Ints
    starts_word: NDArray[np.bool_]
    """Of each piece. The blank is the column after the last piece's."""
    lengths: tuple[int, ...]
    """Of each piece, in symbols."""
    symbols: Octets
    """Of each byte of UTF-8."""

    @property
    def blank(self) -> int:
        return len(self.starts_word)


def _is_special(piece: str) -> bool:
    return piece.startswith("<") and piece.endswith(">")


@lru_cache(maxsize=4)
def piece_tree(pieces: tuple[str, ...]) -> PieceTree:
    """The blank may be listed last, under a name such as `<pad>`, or left out."""
    if _is_special(pieces[-1]):
        pieces = pieces[:-1]
    texts = {
        at: piece.replace(_WORD_START, " ").encode()
        for at, piece in enumerate(pieces)
        if not _is_special(piece)
    }
    alphabet = list(dict.fromkeys(b" " + b"".join(texts.values())))
    symbols = np.full(256, UNKNOWN, np.uint8)
    symbols[alphabet] = SPACE + np.arange(len(alphabet))

    paths: list[tuple[int, ...]] = [(), (END,), (ANY_FIRST,), (ANY_LATER,)]
    spelled = {tuple(symbols[list(text)].tolist()): at for at, text in texts.items() if text}
    paths += sorted({path[:length] for path in spelled for length in range(1, len(path) + 1)})
    node_of = {path: node for node, path in enumerate(paths)}
    parent = np.array([node_of[path[:-1]] for path in paths], np.int32)
    child = np.zeros((len(paths), SPACE + len(alphabet)), np.int32)
    child[parent[1:], [path[-1] for path in paths[1:]]] = np.arange(1, len(paths))
    return PieceTree(
        child=child,
        parent=parent,
        piece=np.array([spelled.get(path, NO_PIECE) for path in paths], np.int32),
        depth=np.array([len(path) for path in paths], np.int32),
        starts_word=np.array([piece.startswith(_WORD_START) for piece in pieces]),
        lengths=tuple(len(texts.get(at, b"?")) for at in range(len(pieces))),
        symbols=symbols,
    )
