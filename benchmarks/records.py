"""How long a page of GET /v1/recognitions takes among a million records, for each filter and for mixes.

    python -m benchmarks.records FOLDER [--records N]

FOLDER gets about 2 GB, and is used again by the next run. The exit status is 1 if a page takes over 200 ms.
"""

import argparse
import itertools
import random
import statistics
import sys
import time
from pathlib import Path

from fastapi import FastAPI
from fastapi.testclient import TestClient

from hearline.codecs import CODECS
from hearline.gateway.config.records import Records
from hearline.gateway.http.recognitions import PATH, serve_recognitions
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Label, Record, UsedGrammar, id_at
from hearline.gateway.records.store import RecordStore
from hearline.gateway.records.writing import Entry
from hearline.recognizer.recording import Recording

LIMIT_MS = 200
START, DAYS, TURNS, GRAMMARS = 1_800_000_000, 30, 5, 200
OUTCOMES = {
    ("match", "000 success", ""): 80,
    ("no-match", "001 no-match", "outside the grammar"): 8,
    ("no-match", "001 no-match", "noise"): 3,
    ("no-match", "013 partial-match", "unfinished"): 2,
    ("no-input", "002 no-input-timeout", "no speech"): 6,
    ("no-match", "001 no-match", "too quiet"): 1,
    ("error", "012 semantics-failure", "fault in the grammar"): 0.001,
}
PARAMETERS = {"sensitivity_level": 0.5, "speed_vs_accuracy": 0.5, "no_input_timeout": 7.0}
PARAMETERS |= {"recognition_timeout": 30.0, "speech_complete_timeout": 0.5, "speech_incomplete_timeout": 1.5}


def channel(call: int) -> str:
    return f"{random.Random(call).getrandbits(128):032x}"


def entry(number: int, count: int, chance: random.Random, recording: Recording) -> Entry:
    """The worst case is built in: two common tags, each on half of the records, that share no grammar."""
    call = number // TURNS
    side, own = call % 2, channel(call)
    names = f"menu-{int(chance.paretovariate(0.5)) % (GRAMMARS // 2) * 2 + side}", f"help-{side}"
    status, cause, reason = chance.choices(list(OUTCOMES), list(OUTCOMES.values()))[0]
    fields = {
        "id": id_at(START + number / count * DAYS * 86400),
        "source": "mrcp",
        "status": status,
        "cause": cause,
        "reason": reason,
        "channel": f"{own}@speechrecog",
        "call_id": f"{own[::-1]}@192.0.2.1",
        "tag": f"site-{side}" if call % 100 else own[:12],
        "grammars": [UsedGrammar(name=name, hash=own[:16]) for name in names],
        "grammar": names[0],
        "confidence": round(chance.random(), 3),
        "parameters": PARAMETERS,
        "label": Label(kind="noise") if number % 5000 == 0 else None,
    }
    fields |= {"threshold": 0.5, "mode": "speech", "seconds": 2.345, "speech_start": 0.63, "codec": "pcmu"}
    fields |= {"packets": 117, "lost": 0, "jitter": 0.0012, "speech_level": -17.0, "noise_level": -61.2}
    return Entry(Record.model_validate(fields), recording if number % 100 == 0 else None)


def fill(store: RecordStore, count: int) -> None:
    chance, recording, writing = random.Random(0), Recording(), 0.0
    recording.feed_payload(CODECS["pcmu"], bytes(160))
    for first in range(0, count, 5000):
        batch = [entry(number, count, chance, recording) for number in range(first, min(first + 5000, count))]
        started = time.process_time()
        store.add(batch)
        writing += time.process_time() - started
    print(f"writing took {writing / count * 1e6:.0f} us of CPU a record, in batches of 5000")


def queries(count: int) -> list[dict[str, object]]:
    """Every filter alone and every pair, with common, rare and absent values, and then longer mixes."""
    own = channel(count // TURNS // 2)
    values: dict[str, list[object]] = {
        "q": [own, "site-0", "absent"],
        "channel": [own],
        "call_id": [f"{own[::-1]}@192.0.2.1"],
        "tag": ["site-0", channel(0)[:12]],
        "grammar": ["help-0", "help-1", "menu-198", "absent"],
        "cause": ["000", "no-match", "012"],
        "reason": ["too quiet"],
        "status": ["match", "error"],
        "source": ["mrcp", "http"],
        "audio": [True, False],
        "labelled": [True],
        "since": [START + 86400],
        "until": [START + 86400],
        "before": [id_at(START + DAYS * 43200)],
    }
    chance, found = random.Random(0), [{}, {"limit": 1000}]
    for names in (*itertools.combinations(values, 1), *itertools.combinations(values, 2)):
        found += [dict(zip(names, each, strict=True)) for each in itertools.product(*map(values.get, names))]
    for _ in range(200):
        found.append(
            {name: chance.choice(values[name]) for name in chance.sample(list(values), chance.randint(3, 5))}
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=int, default=1_000_000)
    asked = parser.parse_args()
    store = RecordStore(Records(directory=asked.folder / str(asked.records)).path)
    if not store.find(Query(), 1):
        fill(store, asked.records)
    if (held := sum(each.count for each in store.totals(START, 1000)) // 2) != asked.records:
        sys.exit(f"{store.path} has only {held} records; remove it")
    app = FastAPI()
    serve_recognitions(app, store)
    timed = []
    with TestClient(app) as client:
        client.get(PATH)
        for query in queries(asked.records):
            started, cpu = time.perf_counter(), time.process_time()
            page = client.get(PATH, params=query).raise_for_status()
            took = (time.perf_counter() - started) * 1000, (time.process_time() - cpu) * 1000
            timed.append((*took, len(page.json()["recognitions"]), str(query)))
    timed.sort(reverse=True)
    print(f"{held} records in {store.path.stat().st_size / 1e6:.0f} MB; {len(timed)} queries")
    print(f"median {statistics.median(each[0] for each in timed):.1f} ms; the slowest:")
    for each in timed[:8]:
        print("{:7.1f} ms {:7.1f} ms of CPU {:5} records  {}".format(*each))
    cpu = time.process_time()
    rows = len(store.totals(START, 24))
    print(f"{rows} daily totals took {(time.process_time() - cpu) * 1000:.0f} ms of CPU")
    sys.exit(timed[0][0] > LIMIT_MS)


if __name__ == "__main__":
    main()
