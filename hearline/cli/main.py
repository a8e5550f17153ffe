"""The `hearline` command."""

import sys
from importlib import import_module

import typer

from hearline.errors import HearlineError

# Each name is a module of this package, and the function in it.
COMMANDS: list[str] = [
    "recognize",
    "parse",
    "grammar",
    "serve",
    "call",
    "demo",
    "evaluate",
    "train",
]


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def hearline() -> None:
        """An open speech recognition gateway for telephony."""

    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"hearline.cli.{name}"), name))
    return app


def main() -> None:
    try:
        build_app()(prog_name="hearline")
    except HearlineError as error:
        print(f"hearline: {error}", file=sys.stderr)
        sys.exit(1)
