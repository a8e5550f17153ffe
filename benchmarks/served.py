"""What the server's benchmarks share: a real `hearline serve` process, and a word to say to it."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from hearline.cli.demo import SAMPLES
from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import read_audio
from hearline.compiled import Pcm
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions

WORD = "checking"
MENU = b"""#ABNF 1.0; language en-US; tag-format <semantics/1.0>; root $account;
$account = checking {out = "c"} | savings {out = "s"} | operator {out = "o"};"""


def spoken_word() -> Pcm:
    """WORD, cut from the demo's sample, after 100 ms of silence."""
    recognizer, audio = HybridRecognizer(), read_audio(SAMPLES / "transfer.wav")
    task = recognizer.prepare([ActiveGrammar("", load_grammar((SAMPLES / "transfer.grxml").read_bytes()))])
    words = recognizer.recognize(audio, task, ListenOptions(), 0).candidates[0].words
    word = next(each for each in words if each.word == WORD)
    cut = audio.pcm[int(word.start * SAMPLE_RATE) : int(word.end * SAMPLE_RATE)]
    return np.concatenate([np.zeros(SAMPLE_RATE // 10, np.int16), cut])


@contextlib.contextmanager
def on_core(position: int) -> Iterator[None]:
    """Processes that start inside stay on one core: 0 is the first that we may use, and -1 the last."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {sorted(allowed)[position]})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _importing(checkout: Path | None) -> dict[str, Any]:
    """How to start a process so that it runs that checkout's Hearline."""
    return {"cwd": checkout, "env": os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})}


def run_load(server: "Server", calls: int, *arguments: object) -> dict[str, Any]:
    """The figures of the server's own `hearline load`, which finds the end of speech as it does."""
    watching = ["--metrics", server.metrics_url, "--pid", server.pid, "--json"]
    command = [sys.executable, "-m", "hearline", "load", server.uri, "--calls", calls, *watching, *arguments]
    run = subprocess.run(
        [str(each) for each in command],
        capture_output=True,
        text=True,
        check=False,
        **_importing(server.checkout),
    )
    if not run.stdout:
        sys.exit(run.stderr)
    figures: dict[str, Any] = json.loads(run.stdout)
    return figures


class Server:
    def __init__(self, process: subprocess.Popen[bytes], log: Path, checkout: Path | None) -> None:
        self.checkout = checkout
        self._process = process
        self._log = log
        ready = self._await_line(r"ready: SIP (\S+), MRCP \S+:(\d+),.* HTTP (http://\S+)\n", 0)
        self.uri, self.mrcp_port = f"sip:{ready[1]}", int(ready[2])
        self.pid, self.metrics_url = process.pid, f"{ready[3]}/metrics"

    def object_counts(self) -> dict[str, int]:
        start = self._log.stat().st_size
        self._process.send_signal(signal.SIGUSR1)
        counts = self._await_line(r"holding (.*)\n", start)[1]
        return {name: int(count) for name, count in re.findall(r"(\w+)=(\d+)", counts)}

    def descriptors(self) -> int:
        """Less the pipes to the processes that run scripts, whose number follows the load. Linux only."""
        links = [os.path.realpath(path) for path in Path(f"/proc/{self.pid}/fd").iterdir()]
        return sum("pipe:" not in link for link in links)

    def megabytes(self) -> float:
        return float(psutil.Process(self.pid).memory_info().rss / 1e6)

    def cpu_seconds(self) -> float:
        return float(sum(psutil.Process(self.pid).cpu_times()[:2]))

    def errors(self) -> list[str]:
        return re.findall(r"^\S+ \S+ ERROR .*", self._log.read_text(), re.MULTILINE)

    def _await_line(self, pattern: str, start: int) -> re.Match[str]:
        while True:
            text = self._log.read_bytes()[start:].decode(errors="replace")
            if match := re.search(pattern, text):
                return match
            if self._process.poll() is not None:
                sys.exit(f"the server ended:\n{text[-3000:]}")
            time.sleep(0.05)


@contextlib.contextmanager
def serving(checkout: Path | None = None, /, **environment: str) -> Iterator[Server]:
    """`checkout` is another copy of Hearline to run, in place of this one."""
    ports = ["--sip-port", "0", "--mrcp-port", "0", "--http-port", "0", "--rtp-ports", "22000-26000"]
    with tempfile.NamedTemporaryFile(suffix=".log") as log, tempfile.TemporaryDirectory() as records:
        command, how = [sys.executable, "-m", "hearline", "serve", *ports], _importing(checkout)
        how["env"] |= {
            "HEARLINE_SECOND_PASS__MODE": "off",
            "HEARLINE_RECORDS__DIRECTORY": records,
        } | environment
        process = subprocess.Popen(command, stderr=log, **how)
        try:
            yield Server(process, Path(log.name), checkout)
        finally:
            process.terminate()
            process.wait()
