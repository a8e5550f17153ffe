"""The models that are installed, and the recognizers that are made from them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hearline.grammar import Document
from hearline.recognizer.enrollment import warping
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.tasks import speaks
from hearline.recognizer.interface import Recognizer, UnsupportedLanguage
from hearline.recognizer.local_second_pass import LocalSecondPass
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.second_pass.interface import SecondPass
from hearline.recognizer.spotting.keywords import Keywords


class Models:
    def __init__(self, first_pass: HybridRecognizer) -> None:
        self.first_pass = first_pass
        """For what warms it up or trains it. Whatever only recognises uses `for_language`."""
        self.second_pass: SecondPass | None = None

    @classmethod
    def load(cls, bundle: Path | None = None) -> "Models":
        """With the shipped bundle, unless another is named."""
        models = cls(HybridRecognizer(bundle))
        if speaks(models.first_pass.settings, "en"):
            models.use_second_pass(LocalSecondPass(models.pronouncer))
        return models

    def use_second_pass(self, second_pass: SecondPass | None) -> None:
        self.second_pass = self.first_pass.second_pass = second_pass

    def for_language(self, tag: str | None = None) -> Recognizer:
        if tag and not speaks(self.first_pass.settings, tag):
            raise UnsupportedLanguage(
                f"no model speaks {tag!r}; the one installed speaks {self.first_pass.settings.language}"
            )
        return self.first_pass

    @property
    def pronouncer(self) -> Pronouncer:
        return self.first_pass.pronouncer

    def warm_up(self) -> None:
        """Compiles or loads every kernel, so that the first caller does not wait for one."""
        self.first_pass.warm_up()
        warping.warm_up()

    def keywords(self, keywords: Iterable[str], lexicons: Sequence[Document] = ()) -> Keywords:
        return Keywords(self.first_pass, keywords, lexicons)

    def personal_grammars(self, store: PhraseStore) -> Library:
        return Library(self.first_pass, store)
