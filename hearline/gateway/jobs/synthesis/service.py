"""A worker's synthesizer. A thread drives each process, and starts another when it ends."""

import contextlib
import logging
import threading
import time
from concurrent.futures import Future

from hearline.compiled import Pcm
from hearline.gateway.jobs.synthesis.process import Reply, SynthesisProcess
from hearline.gateway.jobs.synthesis.request_queue import Request, RequestQueue, Work
from hearline.synthesis.errors import SynthesisError
from hearline.synthesis.items import Sentence
from hearline.synthesis.style import Style
from hearline.synthesis.voices import Voice, pulled_voice, voice_for

log = logging.getLogger(__name__)

MAX_LATE_SECONDS = 60
"""A sentence that has waited this long past its time is refused."""
_IDLE_SECONDS = 1.0
_WARM_UP = Sentence(("Ready",), Style())


class SynthesisService:
    """Thread-safe, and no method blocks. It follows the models' folder, so a pull needs no restart.

    With `preload`, a pulled voice is loaded at once. Otherwise a process starts at its first sentence.
    """

    def __init__(self, processes: int = 1, cache_bytes: int = 64 << 20, preload: bool = False) -> None:
        self._queue = RequestQueue(cache_bytes)
        self.drivers = [_Driver(self._queue, preload) for _ in range(processes)]
        for driver in self.drivers:
            threading.Thread(target=driver.run, name="hearline-synthesis", daemon=True).start()

    def check(self, language: str) -> None:
        """Raises UnsupportedLanguage, or SynthesisError if there is no voice at all."""
        voice_for(language)

    def submit(self, sentence: Sentence, rate: int, needed_in: float = 0.0) -> "Future[Pcm]":
        """A future of the caller's own, to cancel at will. It would be played in `needed_in` seconds."""
        try:
            return self._queue.add(Work(sentence, voice_for(sentence.style.language), rate), needed_in)
        except SynthesisError as error:
            refused = Future[Pcm]()
            refused.set_exception(error)
            return refused

    def close(self) -> None:
        self._queue.close()
        for driver in self.drivers:
            if process := driver.process:
                process.popen.kill()


class _Driver:
    def __init__(self, queue: RequestQueue, preload: bool) -> None:
        self._queue, self._preload = queue, preload
        self.process: SynthesisProcess | None = None
        self._loaded: Voice | None = None

    def run(self) -> None:
        if self._preload:
            with contextlib.suppress(SynthesisError):
                voice_for("und")  # Lists eSpeak's languages here, and not on the event loop.
        while not self._queue.is_closed:
            if self.process and self.process.popen.poll() is not None:
                self._end_process()
                self._loaded = None
            if self._preload and (voice := pulled_voice()) and voice != self._loaded:
                self._loaded = voice
                reply = self._render(Request(Work(_WARM_UP, voice, 8000), 0))
                if isinstance(reply, SynthesisError) and not self._queue.is_closed:
                    log.warning("%s", reply)
            if request := self._queue.take(_IDLE_SECONDS):
                self._serve(request)
        self._end_process()

    def _serve(self, request: Request) -> None:
        if time.monotonic() > request.due + MAX_LATE_SECONDS:
            self._queue.finish(request, SynthesisError(f"the synthesizer is {MAX_LATE_SECONDS} s behind"))
        elif isinstance(reply := self._render(request), InterruptedError):
            self._queue.put_back(request)
        else:
            self._queue.finish(request, reply)

    def _render(self, request: Request) -> Reply:
        """A process that ends is replaced once, so that a sentence which kills it cannot do so for ever."""
        for _ in range(2):
            if self._queue.is_closed:
                break
            try:
                self.process = self.process or SynthesisProcess()
                return self.process.render(
                    request.work, lambda: request.is_taken and self._queue.should_stop(request)
                )
            except (OSError, EOFError):
                self._end_process()
        return SynthesisError("the synthesis process ended, or stopped answering")

    def _end_process(self) -> None:
        process, self.process = self.process, None
        if process:
            process.close()
            if not self._queue.is_closed:
                log.warning("the synthesis process ended, and is replaced")
