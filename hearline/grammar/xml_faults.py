"""Words the fault in XML that is not well-formed, for every kind of document that users write."""

from contextlib import suppress
from xml.parsers import expat

_NAME_LENGTH = 60


def describe_xml_fault(data: bytes, error: expat.ExpatError) -> str:
    """Names the open element: a missing end tag shows only lines later. `data` is the UTF-8 that failed."""
    # A second parse, so that sound documents pay nothing. It stops where the first did.
    parser = expat.ParserCreate("utf-8")
    unclosed: list[tuple[str, int]] = []
    parser.StartElementHandler = lambda name, _: unclosed.append((name, parser.CurrentLineNumber))
    parser.EndElementHandler = lambda _: unclosed.pop()
    with suppress(expat.ExpatError):
        parser.Parse(data, True)
    fault = f"{expat.ErrorString(error.code)}, at column {error.offset + 1}"
    if not unclosed:
        return fault
    name, line = unclosed[-1]
    return f"{fault}, while the <{name[:_NAME_LENGTH]}> of line {line} is open"
