"""Fuzz the parsers with atheris, one target at a time. The exit status is 1 if there is a finding."""

import argparse
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from fuzz.targets import NAMES

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"default: all of {', '.join(NAMES)}")
    parser.add_argument("--seconds", type=int, default=300, help="of CPU, for each target (default: 300)")
    parser.add_argument(
        "--output", type=Path, default=ROOT / "build" / "fuzz", help="for corpora, logs and findings"
    )
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one saved input through one target")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(NAMES):
        parser.error(f"there is no target {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    if options.replay and len(options.targets) != 1:
        parser.error("--replay needs exactly one target")
    if find_spec("atheris") is None:
        parser.error("atheris is not installed: pip install -e '.[fuzz]'")

    # numba's cache does not know whether a kernel was compiled with bounds checks, so each run has its own.
    with tempfile.TemporaryDirectory(prefix="hearline-fuzz-") as cache:
        environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": cache}
        if options.replay:
            command = worker(options.targets[0], str(options.seconds), str(options.replay.resolve()))
            return int(subprocess.run(command, cwd=ROOT, env=environment).returncode != 0)
        clean = [
            run_target(name, options.seconds, options.output.resolve() / name, environment)
            for name in options.targets or NAMES
        ]
    return 0 if all(clean) else 1


def worker(name: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "fuzz.worker", name, *arguments]


def run_target(name: str, seconds: int, folder: Path, environment: dict[str, str]) -> bool:
    corpus, log = folder / "corpus", folder / "log.txt"
    corpus.mkdir(parents=True, exist_ok=True)
    command = worker(name, str(seconds), str(corpus), f"-artifact_prefix={folder}/")
    with log.open("wb") as output:
        status = subprocess.run(command, cwd=ROOT, env=environment, stdout=output, stderr=output).returncode
    lines = log.read_text(errors="replace").splitlines()
    summary = next((line for line in reversed(lines) if line.startswith("Done ")), None)
    if status == 0 and summary:
        print(f"{name}: no finding. {summary}", flush=True)
        return True
    print(f"{name}: FINDING (exit status {status}). The end of {log}:", *lines[-40:], sep="\n", flush=True)
    return False


if __name__ == "__main__":
    sys.exit(main())
