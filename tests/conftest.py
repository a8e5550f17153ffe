import pytest

from hearline.recognizer.pulled import store

_OWN_MODELS = str(store.root())


@pytest.fixture(scope="session", autouse=True)
def _own_data_folder(tmp_path_factory):
    """A model that the developer has pulled would change results, and test calls would be recorded."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        patch.setenv(store.VARIABLE, str(tmp_path_factory.mktemp("no-models")))
        yield


@pytest.fixture(scope="session")
def english_folder():
    """The real model's folder. Lookups still find nothing."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(store.VARIABLE, _OWN_MODELS)
        if not store.installed("english"):
            pytest.skip("it needs `hearline models pull english`")
        return store.require("english")


@pytest.fixture
def english(english_folder, monkeypatch):
    """The real model's folder, which this test and its child processes also find as a user's would."""
    monkeypatch.setenv(store.VARIABLE, str(english_folder.parent))
    return english_folder
