"""What the tuning page's requests cost, and how late they make the 20 ms tick that serves calls.

    python -m benchmarks.tuning [FOLDER]

FOLDER is one that holds a records.sqlite, such as that of benchmarks.records, for the table of grammars.
The exit status is 1 if any request makes a tick more than 40 ms late, which a server counts as a late tick.
"""

import argparse
import asyncio
import gc
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import httpx

import hearline
from hearline.codecs.files import read_audio
from hearline.gateway.config.records import Records
from hearline.gateway.fetch import Fetcher, FetchPolicy
from hearline.gateway.http.app import create_app
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.record import Label, Record, UsedGrammar, id_at
from hearline.gateway.records.sources import GrammarSource
from hearline.gateway.records.store import RecordStore
from hearline.gateway.records.writing import Entry
from hearline.gateway.tuning.thresholds import MAX_LABELS
from hearline.recognizer.models import Models
from hearline.recognizer.recording import Recording

TICK, LATE = 0.02, 0.04
SAMPLES = Path(hearline.__file__).parent / "samples"
GRAMMAR = (SAMPLES / "transfer.grxml").read_text()


def fill(folder: Path) -> int:
    """As many labels as the page reads, no two alike. Gives the newest id."""
    used = UsedGrammar(name="transfer", hash="0", uri="transfer.grxml")
    recording = Recording.of_audio(read_audio(SAMPLES / "transfer.g729"))
    usual: dict[str, Any] = {"source": "mrcp", "status": "no-match", "text": "move", "confidence": 0.3}
    labels = (Label(kind="said", text=f"move word{number} dollars") for number in range(MAX_LABELS))
    records = (Record(id=id_at(time.time()), grammars=(used,), label=label, **usual) for label in labels)
    entries = [Entry(record, recording, {used.hash: GrammarSource(GRAMMAR)}) for record in records]
    return max(RecordStore(Records(directory=folder).path).add(entries))


async def measure(models: Models, folder: Path, route: str, body: dict[str, Any] | None = None) -> float:
    keeper = RecordKeeper(Records(directory=folder, enabled=False))
    app = create_app(models, Fetcher(FetchPolicy()), records=keeper)

    async def without_archives(scope: Any, receive: Any, send: Any) -> None:
        """The client shares this loop, and would hold it up while it joined one."""
        await app(scope, receive, lambda sent: send(sent | {"body": b""} if sent.get("more_body") else sent))

    transport = httpx.ASGITransport(without_archives)
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost/v1/tuning/") as client:
        await client.get("keeping")
        gc.freeze()  # as a server does once it has loaded
        started, cpu, worst = time.perf_counter(), time.process_time(), 0.0
        asked = asyncio.ensure_future(client.request("POST" if body else "GET", route, json=body))
        while not asked.done():
            due = time.perf_counter() + TICK
            await asyncio.sleep(TICK)
            worst = max(worst, time.perf_counter() - due)
        took, cpu = time.perf_counter() - started, time.process_time() - cpu
        clips = f", {len(asked.result().json()['clips'])} clips" if body else ""
        asked.result().raise_for_status()
    print(f"{route:28} {took:6.2f} s {cpu:6.2f} s of CPU, latest tick {worst * 1000:4.0f} ms{clips}")
    return worst


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    large = parser.parse_args().folder
    models = Models.load()
    models.use_second_pass(None)
    models.warm_up()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        edit = {"grammar": "transfer", "record": fill(folder), "labelled": True}
        requests: list[tuple[Any, ...]] = [
            (large or folder, "grammars?days=30"),
            *((folder, f"{route}?grammar=transfer") for route in ("outside", "thresholds", "export")),
            (folder, "replay", edit | {"text": GRAMMAR.replace("mortgage", "home loan")}),
        ]
        sys.exit(max(asyncio.run(measure(models, *each)) for each in requests) > LATE)


if __name__ == "__main__":
    main()
