"""What a compiled kernel was made from. It holds copies of the functions and constants of other modules."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).absolute().parent
# Parsing each module would slow every start. The package has no relative imports, and ruff keeps it so.
_IMPORT = re.compile(rb"^ *(?:from|import) hearline\b([\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


@cache
def source_digest(module: Path) -> bytes:
    """Of the module, of all ours that it imports at any depth, and of the JSON tables that they name."""
    found, pending = {module}, [module]
    while pending:
        fresh = _read(pending.pop())[1] - found
        found |= fresh
        pending += fresh
    return hashlib.sha256(b"".join(_read(path)[0] for path in sorted(found))).digest()


@cache
def _read(path: Path) -> tuple[bytes, set[Path]]:
    """A file's digest, and the files that it draws on."""
    source = path.read_bytes()
    if path.suffix != ".py":
        return hashlib.sha256(source).digest(), set()
    used = {path.with_name(name.decode()) for name in re.findall(rb'"([\w-]+\.json)"', source)}
    for dotted, names in _IMPORT.findall(source):
        place = PACKAGE.joinpath(*dotted.decode().split("."))
        # What is imported from a package may be one of its modules.
        members = re.findall(r"\w+", names.decode()) if place.is_dir() else []
        for each in (place, *(place / name for name in members)):
            used |= {each / "__init__.py", each.with_suffix(".py")}
    return hashlib.sha256(source).digest(), {each for each in used if each.is_file()}
