"""What goes wrong with tags: before they run, and as they do."""

from dataclasses import dataclass

from hearline.grammar.errors import GrammarWarning, SemanticError


@dataclass(frozen=True, slots=True)
class BrokenTag(GrammarWarning):
    """A syntax error. The grammar still serves the sentences that do not pass through the tag."""


class TagError(SemanticError):
    """A failure with a place in a grammar."""

    def __init__(self, cause: str, uri: str, line: int | None = None) -> None:
        super().__init__(cause, uri, line)
        self.cause, self.uri, self.line = cause, uri, line

    def __str__(self) -> str:
        return str(GrammarWarning(self.cause, self.uri, self.line))


def without_callers_words(error: SemanticError) -> str:
    """For logs and records: only where it failed, since a script's own message can quote the caller."""
    cause = "the grammar's semantic tags failed"
    return str(GrammarWarning(cause, error.uri, error.line)) if isinstance(error, TagError) else cause


def one_line(message: object) -> str:
    return "".join(each if each.isprintable() else " " for each in str(message)[:200])
