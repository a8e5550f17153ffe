"""`hearline models`: list, pull and remove the large models."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from hearline.recognizer.pulled import store
from hearline.recognizer.pulled.catalog import CATALOG, Model, PulledModelError, model_named
from hearline.recognizer.pulled.record import read_record

models = typer.Typer(no_args_is_help=True, help="List, pull and remove the large models.")

Name = Annotated[str, typer.Argument(metavar="NAME", help=", ".join(model.name for model in CATALOG))]


@models.command("list")
def list_models(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each model.")] = False,
) -> None:
    """Show the models, and check the files of those that are installed."""
    for model in CATALOG:
        state = _state(model)
        print(json.dumps(state) if as_json else _describe(model, state))


@models.command()
def pull(
    name: Name,
    source: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="FOLDER", help="The publisher's files, or a model pulled on another machine."
        ),
    ] = None,
) -> None:
    """Download a model, convert it and install it. It goes on from where an earlier pull stopped."""
    from hearline.recognizer.pulled import pull as pulling

    name = model_named(name).name
    changed = pulling.pull(name, source)
    print(f"{name} is {'now' if changed else 'already'} installed in {store.require(name)}")


@models.command()
def remove(name: Name) -> None:
    """Delete a model, and any unfinished download of it."""
    from hearline.progress import note

    removed = store.remove(name, lambda: note(f"Waiting for another change to {name}"))
    print(f"{name} is removed" if removed else f"{name} is not installed")


def _state(model: Model) -> dict[str, Any]:
    folder, records, error = store.installed(model.name), {}, None
    if folder:
        try:
            records = {part.title: part for part in read_record(store.require(model.name, True), model.name)}
        except PulledModelError as cause:
            error = str(cause)
    return {
        "name": model.name,
        "status": "unusable" if error else "installed" if folder else "not installed",
        "folder": folder and str(folder),
        "bytes": sum(file.size for part in records.values() for file in part.files),
        "parts": [
            {
                "title": part.title,
                "credit": part.credit,
                "source": record and record.source,
                "revision": record and record.revision,
            }
            for part in model.parts
            for record in [records.get(part.title)]
        ],
        "error": error,
    }


def _describe(model: Model, state: dict[str, Any]) -> str:
    usable = state["status"] == "installed"
    if usable:
        status = f"installed in {state['folder']}, {state['bytes'] / 1e9:.1f} GB"
    else:
        status = (
            state["error"] or f"not installed; `hearline models pull {model.name}` downloads {model.download}"
        )
    lines = [f"{model.name}: {status}", f"  {model.purpose}"]
    for part in state["parts"]:
        lines.append(f"  {part['title']}: {part['credit']}")
        if part["source"]:
            lines.append(f"    from {part['source']}, revision {part['revision'] or 'unknown'}")
        elif usable:
            lines.append("    not installed")
    return "\n".join(lines)
