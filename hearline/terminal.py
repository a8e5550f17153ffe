"""Tables for the terminal."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text


def table(rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The columns after `text_columns` are figures. No line is wrapped, and no cell is read as markup."""
    grid, console = Table.grid(padding=(0, 2)), Console(width=sys.maxsize, height=1, color_system=None)
    for row in rows:
        grid.add_row(*map(Text, row))
    for column in grid.columns[text_columns:]:
        column.justify = "right"
    with console.capture() as captured:
        console.print(grid)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
