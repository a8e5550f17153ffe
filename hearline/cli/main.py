"""The `hearline` command."""

import io
import sys
from importlib import import_module

import typer

from hearline.errors import HearlineError

# Each name is a module of this package, and the function or group of commands in it.
COMMANDS: list[str] = [
    "recognize",
    "transcribe",
    "parse",
    "spot",
    "grammar",
    "enroll",
    "serve",
    "recognitions",
    "call",
    "load",
    "demo",
    "compile",
    "evaluate",
    "train",
    "models",
]


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def hearline() -> None:
        """An open speech recognition gateway for telephony."""

    for name in COMMANDS:
        command = getattr(import_module(f"hearline.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _allow_any_text() -> None:
    """A grammar may be in any language, and cron jobs and containers often have an ASCII locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if sys.stdout.encoding == "ascii" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    _allow_any_text()
    try:
        build_app()(prog_name="hearline")
    except HearlineError as error:
        print(f"hearline: {error}", file=sys.stderr)
        sys.exit(1)
