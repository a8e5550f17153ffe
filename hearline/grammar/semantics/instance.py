"""A meaning as XML, by SISR section 7. The XML is well-formed whatever the meaning holds."""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

_SPECIAL_KEYS = frozenset({"_attributes", "_value", "_nsdecl", "_nsprefix"})
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Only letters that every edition of XML 1.0 allows: the clients' parsers follow the older ones.
_NOT_IN_NAME = re.compile(
    "[^-.0-9A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u0131\u0141-\u0148\u014a-\u017e\u0391-\u03a1\u03a3-\u03ce"
    "\u0410-\u044f\u3041-\u3094\u30a1-\u30fa\u4e00-\u9fa5\uac00-\ud7a3]"
)
_RESERVED_NAMESPACES = ("http://www.w3.org/XML/1998/namespace", "http://www.w3.org/2000/xmlns/")
_TEXT_ESCAPES = {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;", ord("\r"): "&#13;"}
_ATTRIBUTE_ESCAPES = _TEXT_ESCAPES | {ord('"'): "&quot;", ord("\n"): "&#10;", ord("\t"): "&#9;"}

_INDEX = re.compile("0|[1-9][0-9]{0,9}")

Prefixes = frozenset[str]


class SparseArray(list[Any]):
    """An array with undefined elements. JSON shows them as null, and XML leaves them out."""

    def __init__(self, items: Iterable[Any], holes: frozenset[int]) -> None:
        super().__init__(items)
        self.holes = holes


def instance_xml(meaning: Any) -> str:
    """The content of NLSML's <instance>. It stands alone: it needs nothing from its parent's start tag."""
    # A namespace that the top level declares goes on each child, since <instance> is not ours to write.
    return _content(meaning, frozenset(), _declaration(meaning))


def instance_attributes(meaning: Any) -> str:
    """The attributes of <instance> itself, each after a space: an array's length, or `_attributes`."""
    return _written(_attributes(meaning, frozenset()))


def _content(value: Any, prefixes: Prefixes, inherited: dict[str, str]) -> str:
    if not isinstance(value, dict | list):
        return _text(value).translate(_TEXT_ESCAPES)
    items = _items(value)
    prefix = _prefix(value, prefixes)
    pieces = [
        _element("item", item, prefixes, inherited | {f"{prefix}index": index}, prefix)
        for index, item in items.items()
    ]
    if isinstance(value, dict):
        for key, child in value.items():
            if key == "_value":
                pieces.append(_text(child).translate(_TEXT_ESCAPES))
            elif key not in _SPECIAL_KEYS and key not in items:
                pieces.append(_element(_name(key), child, prefixes, inherited))
    return "".join(pieces)


def _element(name: str, value: Any, prefixes: Prefixes, given: dict[str, str], prefix: str = "") -> str:
    given = given | _declaration(value)
    prefixes |= {key.removeprefix("xmlns:") for key in given if key.startswith("xmlns:")}
    name = (_prefix(value, prefixes) or prefix) + name
    return f"<{name}{_written(_attributes(value, prefixes) | given)}>{_content(value, prefixes, {})}</{name}>"


def _items(value: Any) -> dict[str, Any]:
    """An array's elements by index. One that also has named properties reaches us as an object."""
    if isinstance(value, list):
        holes = value.holes if isinstance(value, SparseArray) else frozenset()
        return {str(index): item for index, item in enumerate(value) if index not in holes}
    named = value.items() if isinstance(value, dict) else ()
    return {key: item for key, item in named if _INDEX.fullmatch(key)}


def _attributes(value: Any, prefixes: Prefixes) -> dict[str, str]:
    attributes = {}
    if isinstance(value, dict) and isinstance(value.get("_attributes"), dict):
        # By local name, because two prefixes may stand for one namespace.
        for name, each in {_name(key): each for key, each in value["_attributes"].items()}.items():
            text = _text(each.get("_value", "") if isinstance(each, dict) else each)
            attributes[_prefix(each, prefixes) + ("_xmlns" if name == "xmlns" else name)] = text
    if (items := _items(value)) or isinstance(value, list):
        length = len(value) if isinstance(value, list) else max(map(int, items)) + 1
        attributes[f"{_prefix(value, prefixes)}length"] = str(length)
    return attributes


def _declaration(value: Any) -> dict[str, str]:
    declared = value.get("_nsdecl") if isinstance(value, dict) else None
    if not isinstance(declared, dict):
        return {}
    prefix, namespace = _text(declared.get("_prefix") or ""), _text(declared.get("_name") or "")
    if (
        not re.fullmatch(r"[^\s{}]+", namespace)
        or namespace in _RESERVED_NAMESPACES
        or prefix in ("xml", "xmlns")
    ):
        return {}
    return {f"xmlns:{_name(prefix)}" if prefix else "xmlns": namespace}


def _prefix(value: Any, prefixes: Prefixes) -> str:
    """`n1:`, or nothing where the prefix was never declared."""
    prefix = value.get("_nsprefix") if isinstance(value, dict) else None
    return f"{_name(prefix)}:" if isinstance(prefix, str) and _name(prefix) in prefixes else ""


def _written(attributes: dict[str, str]) -> str:
    return "".join(f' {name}="{text.translate(_ATTRIBUTE_ESCAPES)}"' for name, text in attributes.items())


def _name(key: str) -> str:
    name = _NOT_IN_NAME.sub("_", key)
    return name if name and name[0] not in "-.0123456789" else f"_{name}"


def _text(value: Any) -> str:
    """ECMAScript's ToString, with U+FFFD for what XML cannot carry."""
    if isinstance(value, float):
        return _number(value)
    return _NOT_XML.sub("\ufffd", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _number(value: float) -> str:
    """The shortest digits, as Python has them, but with an exponent only outside 0.000001 to 1e21."""
    digits = Decimal(repr(value)).normalize()
    if not value:
        return "0"
    return f"{digits:f}" if 1e-6 <= abs(value) < 1e21 else f"{digits:e}"
