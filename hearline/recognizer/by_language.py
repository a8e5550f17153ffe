"""Several bundles as one recognizer: each request goes to the bundle that speaks its language."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from weakref import WeakKeyDictionary

from hearline.grammar import ActiveGrammar
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.tasks import HybridTask, unsupported
from hearline.recognizer.interface import ListenOptions, RecognitionStream, Recognizer, UnsupportedLanguage
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.task import Task


class ByLanguage(Recognizer):
    """One network hears a whole request. If no other speaks all its languages, the English one does."""

    def __init__(self, default: HybridRecognizer, bundles: Sequence[HybridRecognizer]) -> None:
        """`default` is among `bundles`. Its language is that of a request that names none."""
        self._default, self._bundles = default, bundles
        self._owners: WeakKeyDictionary[RecognitionStream, HybridRecognizer] = WeakKeyDictionary()

    def bundle_for(self, tags: Iterable[str | None]) -> HybridRecognizer:
        tags = [tag or self._default.settings.language for tag in tags]
        for each in sorted(self._bundles, key=lambda each: len(each.languages)) if tags else [self._default]:
            if all(map(each.speaks, tags)):
                return each
        for tag in tags:
            if not any(each.speaks(tag) for each in self._bundles):
                raise unsupported(tag, {name for each in self._bundles for name in each.languages})
        raise UnsupportedLanguage(f"no one model speaks all of {', '.join(dict.fromkeys(map(str, tags)))}")

    def prepare(self, grammars: Sequence[ActiveGrammar], language: str | None = None) -> Task:
        usable = self._usable(grammars, language or self._default.settings.language)
        return self.bundle_for(Task(usable).searched_languages).prepare(usable)

    def open(self, task: Task, options: ListenOptions) -> RecognitionStream:
        assert isinstance(task, HybridTask)
        owner = next(each for each in self._bundles if each.settings is task.settings)
        stream = owner.open(task, options)
        self._owners[stream] = owner
        return stream

    def step(self, streams: Iterable[RecognitionStream]) -> None:
        batches = defaultdict(list)
        for stream in streams:
            batches[self._owners[stream]].append(stream)
        for owner, batch in batches.items():
            owner.step(batch)

    def finish(self, stream: RecognitionStream) -> list[Hypothesis]:
        return self._owners[stream].finish(stream)

    def time_network(self) -> float:
        return max(each.time_network() for each in self._bundles)
