"""A grammar's text with all that it refers to, kept so that it can be loaded again without the network."""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from hearline.grammar import Document, Grammar, GrammarLoadError, load_grammar
from hearline.redaction import redact_uri, without_password


@dataclass(frozen=True, slots=True)
class GrammarSource:
    data: bytes | str
    media_type: str | None = None
    rule: str | None = None
    imports: Mapping[str, Document] = field(default_factory=dict)
    """By `import_key`."""

    def load(self, uri: str, edited: bytes | str | None = None) -> Grammar:
        """`uri` is the UsedGrammar's. An edited text has the same imports at hand."""
        data, media_type = (self.data, self.media_type) if edited is None else (edited, None)
        return load_grammar(data, uri=uri, fetch=self.fetch, media_type=media_type, rule=self.rule)

    def fetch(self, uri: str) -> Document:
        if (document := self.imports.get(import_key(uri))) is None:
            raise GrammarLoadError("it was not kept with the recognition", redact_uri(uri))
        return document

    def to_bytes(self) -> bytes:
        is_text = isinstance(self.data, str)
        data = self.data if isinstance(self.data, str) else base64.b64encode(self.data).decode()
        imports = {
            key: (base64.b64encode(each.data).decode(), each.uri, each.media_type)
            for key, each in self.imports.items()
        }
        return zlib.compress(json.dumps([is_text, data, self.media_type, self.rule, imports]).encode(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "GrammarSource":
        is_text, data, media_type, rule, imports = json.loads(zlib.decompress(stored))
        documents = {key: Document(base64.b64decode(data), *rest) for key, (data, *rest) in imports.items()}
        return cls(data if is_text else base64.b64decode(data), media_type, rule, documents)


def import_key(uri: str) -> str:
    """A query may hold a token, so the URI itself is not kept."""
    return hashlib.sha256(without_password(uri).encode(errors="replace")).hexdigest()[:32]
