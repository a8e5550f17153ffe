"""HTML in which a plain string is always text: only what is built here is markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """Already HTML."""


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def tag(name: str, *content: str, **attributes: str) -> Markup:
    """`class_` stands for class."""
    listed = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{listed}>{joined(content)}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Markup:
    """The columns after `text_columns` are figures. On a narrow screen it scrolls by itself."""

    def line(name: str, cells: Sequence[str]) -> Markup:
        kinds = ("text" if at < text_columns else "figure" for at in range(len(cells)))
        return tag(
            "tr", *(tag(name, cell, class_=kind) for cell, kind in zip(cells, kinds, strict=True)), "\n"
        )

    whole = tag("table", tag("thead", line("th", headings)), tag("tbody", *(line("td", row) for row in rows)))
    return tag("div", whole, class_="scroll", tabindex="0")


def section(title: str, *content: str) -> Markup:
    return tag("section", tag("h2", title), *content, "\n")


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def pair(left: str, right: str) -> Markup:
    return tag("div", tag("div", left), tag("div", right), class_="pair")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
