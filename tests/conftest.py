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


def _pulled(name):
    """The real model's folder. Lookups still find nothing."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(store.VARIABLE, _OWN_MODELS)
        if not store.installed(name):
            pytest.skip(f"it needs `hearline models pull {name}`")
        return store.require(name)


@pytest.fixture
def _install(tmp_path_factory, monkeypatch):
    """Lets this test and its child processes find a real model as a user's would, and no other."""
    models = tmp_path_factory.mktemp("models")
    monkeypatch.setenv(store.VARIABLE, str(models))

    def install(folder):
        (models / folder.name).symlink_to(folder)
        return folder

    return install


@pytest.fixture(scope="session")
def english_folder():
    return _pulled("english")


@pytest.fixture(scope="session")
def multilingual_folder():
    return _pulled("multilingual")


@pytest.fixture
def english(english_folder, _install):
    return _install(english_folder)


@pytest.fixture
def multilingual(multilingual_folder, _install):
    return _install(multilingual_folder)


@pytest.fixture
def voice_en(_install):
    return _install(_pulled("voice-en"))
