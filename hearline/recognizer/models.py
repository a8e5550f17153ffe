"""The models that are installed, and the recognizers that are made from them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hearline.grammar import Document
from hearline.languages import DEFAULT_LANGUAGE, find_language, primary_subtag
from hearline.recognizer.bundle import ModelError
from hearline.recognizer.by_language import ByLanguage
from hearline.recognizer.enrollment import warping
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import Recognizer
from hearline.recognizer.local_second_pass import LocalSecondPass
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.second_pass.interface import SecondPass
from hearline.recognizer.spotting.keywords import Keywords

_ENGLISH = primary_subtag(DEFAULT_LANGUAGE.tag)


class Models:
    def __init__(self, first_pass: HybridRecognizer, others: Sequence[HybridRecognizer] = ()) -> None:
        self.first_pass = first_pass
        """For what warms it up or trains it. Whatever only recognises uses `for_language`."""
        self._bundles = [first_pass, *others]
        self._by_language = ByLanguage(first_pass, self._bundles)
        self.second_pass: SecondPass | None = None

    @classmethod
    def load(cls, bundle: Path | None = None, others: Sequence[Path] = ()) -> "Models":
        """`bundle` has the default language. The shipped one serves each that no named bundle is in."""
        found: dict[str, HybridRecognizer] = {}
        for folder in [bundle, *others] if bundle else others:
            recognizer = HybridRecognizer(folder)
            if found.setdefault(primary_subtag(recognizer.settings.language), recognizer) is not recognizer:
                raise ModelError(f"{folder} is a second bundle for {recognizer.settings.language}")
        english = found.get(_ENGLISH) or found.setdefault(_ENGLISH, HybridRecognizer())
        first = next(iter(found.values())) if bundle else english
        models = cls(first, [each for each in found.values() if each is not first])
        models.use_second_pass(LocalSecondPass(english.pronouncer))
        return models

    def use_second_pass(self, second_pass: SecondPass | None) -> None:
        self.second_pass = self._by_language.second_pass = second_pass
        for each in self._bundles:
            each.second_pass = second_pass

    def for_language(self, tag: str | None = None) -> Recognizer:
        """One recognizer serves every language. This refuses a tag that it does not speak."""
        if tag:
            self._by_language.bundle_for([tag])
        return self._by_language if len(self._bundles) > 1 else self.first_pass

    @property
    def pronouncer(self) -> Pronouncer:
        return self.first_pass.pronouncer

    def pronouncer_for(self, tag: str | None) -> Pronouncer:
        pronouncer = self._by_language.bundle_for([tag]).pronouncer
        return pronouncer.for_language(find_language(tag) or pronouncer.language)

    def warm_up(self) -> None:
        """Compiles or loads every kernel, so that the first caller does not wait for one."""
        self.first_pass.warm_up()
        warping.warm_up()

    def keywords(
        self, keywords: Iterable[str], lexicons: Sequence[Document] = (), language: str | None = None
    ) -> Keywords:
        return Keywords(self._by_language.bundle_for([language]), keywords, lexicons, language)

    def personal_grammars(self, store: PhraseStore) -> Library:
        return Library(self.first_pass, store)
