"""A grammar's text with all that it refers to, kept so that it can be loaded again without the network."""

import hashlib
import io
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hearline.gateway.records.masking import base_uri
from hearline.grammar import Document, Grammar, GrammarLoadError, load_grammar
from hearline.grammar.documents import Source
from hearline.redaction import redact_uri, without_password


@dataclass(frozen=True, slots=True)
class GrammarSource:
    data: bytes | str
    media_type: str | None = None
    rule: str | None = None
    imports: Mapping[str, Document] = field(default_factory=dict)
    """By `import_key`."""

    @classmethod
    def of(cls, source: Source) -> "GrammarSource":
        imports = {
            import_key(uri): replace(each, uri=base_uri(each.uri)) for uri, each in source.imports.items()
        }
        return cls(source.data, source.media_type, source.rule, imports)

    @property
    def size(self) -> int:
        return len(self.data) + sum(len(each.data) for each in self.imports.values())

    def load(self, uri: str, edited: bytes | str | None = None) -> Grammar:
        """`uri` is the UsedGrammar's. An edited text has the same imports at hand."""
        data, media_type = (self.data, self.media_type) if edited is None else (edited, None)
        return load_grammar(data, uri=uri, fetch=self.fetch, media_type=media_type, rule=self.rule)

    def fetch(self, uri: str) -> Document:
        if (document := self.imports.get(import_key(uri))) is None:
            raise GrammarLoadError("it was not kept with the recognition", redact_uri(uri))
        return document

    def to_bytes(self) -> bytes:
        """A line of JSON, and then the documents."""
        data = self.data.encode(errors="replace") if isinstance(self.data, str) else self.data
        imports = {key: (len(each.data), each.uri, each.media_type) for key, each in self.imports.items()}
        head = json.dumps([len(data), isinstance(self.data, str), self.media_type, self.rule, imports])
        parts = head.encode(), b"\n", data, *(each.data for each in self.imports.values())
        return zlib.compress(b"".join(parts), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "GrammarSource":
        file = io.BytesIO(zlib.decompress(stored))
        size, is_text, media_type, rule, imports = json.loads(file.readline())
        data = file.read(size)
        documents = {key: Document(file.read(size), *rest) for key, (size, *rest) in imports.items()}
        return cls(data.decode() if is_text else data, media_type, rule, documents)


def import_key(uri: str) -> str:
    """A query may hold a token, so the URI itself is not kept."""
    return hashlib.sha256(without_password(uri).encode(errors="replace")).hexdigest()[:32]
