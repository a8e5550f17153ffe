import errno
import hashlib
import json
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.errors import HearlineError
from hearline.recognizer.pulled import store
from hearline.recognizer.pulled.pull import pull
from hearline.recognizer.second_pass.ctc_model import CtcModel
from tests.tiny_parakeet import write_checkpoint

PARAKEET, ENCODER, ENCODER_COPY = (
    "nvidia/parakeet-ctc-0.6b",
    "sentence-transformers/all-MiniLM-L6-v2",
    "Xenova/all-MiniLM-L6-v2",
)
FIRST, SECOND = "a" * 40, "b" * 40
NOISE = np.random.default_rng(0).normal(0, 0.1, 8000).astype(np.float32)
MEGABYTE = 1 << 20


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.answer()

    def do_GET(self):
        body, hub = self.answer(), self.server
        if self.path.endswith("safetensors"):
            body = hub.spoil(body)
            hub.sent += len(body)
        self.wfile.write(body)

    def answer(self):
        repository, _, rest = self.path[1:].partition("/resolve/")
        wanted, _, name = rest.partition("/")
        revision, files = self.server.repositories.get(repository, (None, {}))
        if name not in files or wanted not in ("main", revision):
            self.send_error(404)
            return b""
        data = files[name]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.takes_ranges else 0
        small = name.endswith(".json")
        digest = hashlib.sha1(b"blob %d\0" % len(data) + data) if small else hashlib.sha256(data)
        self.send_response(206 if start else 200)
        self.send_header("X-Repo-Commit", revision)
        self.send_header("ETag", f'"{digest.hexdigest()}"')
        self.send_header("Content-Length", len(data) - start)
        self.end_headers()
        return data[start:]

    def log_message(self, *_):
        pass


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def checkpoints(tmp_path_factory):
    return [write_checkpoint(tmp_path_factory.mktemp("checkpoint"), seed) for seed in (0, 1)]


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("HEARLINE_MODELS", str(tmp_path / "models"))
    return tmp_path / "models"


@pytest.fixture
def hub(checkpoints, monkeypatch):
    constants = pytest.importorskip("huggingface_hub.constants", reason="it needs the `models` extra")
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        encoder = {"onnx/model.onnx": b"network", "tokenizer.json": b"{}"}
        server.repositories = {PARAKEET: (FIRST, contents(checkpoints[0])), ENCODER: (FIRST, encoder)}
        server.size = len(server.repositories[PARAKEET][1]["model.safetensors"])
        server.sent, server.takes_ranges, server.spoil = 0, True, bytes
        server.update = lambda: server.repositories.update({PARAKEET: (SECOND, contents(checkpoints[1]))})
        endpoint = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(constants, "ENDPOINT", endpoint)
        monkeypatch.setattr(
            constants, "HUGGINGFACE_CO_URL_TEMPLATE", endpoint + "/{repo_id}/resolve/{revision}/{filename}"
        )
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def models(*arguments):
    return CliRunner().invoke(build_app(), ["models", *map(str, arguments)], catch_exceptions=False)


def listed():
    return json.loads(models("list", "--json").stdout.splitlines()[0])


def origins():
    return [(part["source"], part["revision"]) for part in listed()["parts"]]


def leftovers(root):
    return {path.name for path in root.iterdir()} - {"english", ".english.lock"}


def cut_after(*sizes):
    """The next answers have so many bytes, and all later ones none."""
    sizes = iter(sizes)
    return lambda body: body[: next(sizes, 0)]


def test_pull_list_and_remove(hub, root):
    assert store.installed("english") is None
    assert "hearline models pull english" in models("list").stdout
    done = models("pull", "english")
    assert "CC BY 4.0" in done.stderr and "Downloading model.safetensors" in done.stderr
    assert store.require("english", checksums=True) == store.installed("english") == root / "english"
    assert CtcModel(root / "english").log_probs(NOISE, 8000).shape[0] == 13
    assert contents(root / "english/encoder") == {"model.onnx": b"network", "tokenizer.json": b"{}"}
    assert origins() == [(PARAKEET, FIRST), (ENCODER, FIRST)]
    assert FIRST in models("list").stdout
    assert not leftovers(root) and not list(root.rglob("*.safetensors"))
    assert "is removed" in models("remove", "english").stdout
    assert (listed()["status"], leftovers(root)) == ("not installed", set())
    assert "not installed" in models("remove", "english").stdout


def test_a_part_is_downloaded_and_converted_once(hub):
    assert pull("english")
    assert "already installed" in models("pull", "english").stdout
    hub.repositories[ENCODER] = SECOND, {"onnx/model.onnx": b"better", "tokenizer.json": b"{}"}
    assert pull("english")
    assert (hub.sent, origins()) == (hub.size, [(PARAKEET, FIRST), (ENCODER, SECOND)])


def test_the_second_repository_stands_in_for_the_first(hub):
    hub.repositories[ENCODER_COPY] = hub.repositories.pop(ENCODER)
    pull("english")
    assert origins()[1] == (ENCODER_COPY, FIRST)


def test_a_hub_without_the_model(hub):
    repositories, hub.repositories = hub.repositories, {}
    with pytest.raises(HearlineError, match=r"HTTP status 404.*--from"):
        pull("english")
    hub.repositories = repositories
    pull("english")
    hub.repositories = {}
    assert not pull("english")


@pytest.mark.parametrize("takes_ranges", [True, False])
def test_a_cut_download_leaves_what_was_there_and_is_resumed(hub, root, takes_ranges):
    pull("english")
    before = contents(root / "english")
    hub.update()
    hub.spoil = cut_after(2 * MEGABYTE)
    with pytest.raises(HearlineError, match="Pull again to go on"):
        pull("english")
    assert contents(root / "english") == before
    hub.spoil, hub.sent, hub.takes_ranges = bytes, 0, takes_ranges
    assert pull("english")
    assert hub.sent == hub.size - 2 * MEGABYTE * takes_ranges
    assert (origins()[0], leftovers(root)) == ((PARAKEET, SECOND), set())


def test_a_line_that_keeps_dropping_still_brings_it_all(hub):
    hub.spoil = lambda body: body[:MEGABYTE]
    assert pull("english")
    assert hub.sent == hub.size


def test_the_start_of_an_old_revision_is_not_resumed_and_can_be_removed(hub, root):
    for finish in (lambda: store.remove("english"), lambda: hub.update() or pull("english")):
        hub.spoil = cut_after(MEGABYTE)
        with pytest.raises(HearlineError, match="stopped"):
            pull("english")
        hub.spoil = bytes
        assert leftovers(root) and finish() and not leftovers(root)


def test_a_spoilt_download_is_thrown_away(hub):
    hub.spoil = lambda body: body[:-4] + b"oops"
    with pytest.raises(HearlineError, match="wrong checksum"):
        pull("english")
    assert store.installed("english") is None
    hub.spoil = bytes
    assert pull("english")


def test_too_little_room_is_told_before_the_download(hub, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=hub.size))
    with pytest.raises(HearlineError, match=r"is free.*HEARLINE_MODELS"):
        pull("english")
    assert not hub.sent


@pytest.mark.parametrize(
    "step",
    [
        "hearline.recognizer.second_pass.onnx_graph.GraphBuilder.save",
        "hearline.recognizer.pulled.pull.write_record",
        "os.fsync",
    ],
)
def test_a_disk_that_fills_leaves_what_was_there(checkpoints, root, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    pull("english", checkpoints[0])
    before = contents(root)
    monkeypatch.setattr(step, full)
    with pytest.raises(HearlineError, match="No space left"):
        pull("english", checkpoints[1])
    assert contents(root) == before


def test_a_crash_between_the_two_renames_loses_nothing(checkpoints, root):
    pull("english", checkpoints[0])
    before = contents(root)
    (root / "english").rename(root / ".english.previous")
    (root / ".english.staging").mkdir()
    assert CtcModel(store.require("english", checksums=True)).blank
    with pytest.raises(HearlineError, match="not a folder"):
        pull("english", root / "absent")
    assert (contents(root), leftovers(root)) == (before, set())


def test_two_pulls_at_once_download_once(hub):
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(pull, ["english"] * 2)) == [False, True]
    assert hub.sent == hub.size


def test_a_loaded_model_outlives_a_pull_and_a_removal(checkpoints):
    pull("english", checkpoints[0])
    model = CtcModel(store.require("english"))
    expected = model.log_probs(NOISE, 8000)
    pull("english", checkpoints[1])
    assert not np.allclose(CtcModel(store.require("english")).log_probs(NOISE, 8000), expected)
    store.remove("english")
    assert np.array_equal(model.log_probs(NOISE, 8000), expected)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("network.weights", lambda data: data[:-1], "bytes in place of"),
        ("network.weights", lambda data: data[::-1], "wrong checksum"),
        ("encoder/model.onnx", None, "is missing"),
        ("pulled.json", lambda data: data[:50], "not the record"),
        ("pulled.json", None, "is missing"),
    ],
)
def test_damage_is_named_and_a_pull_mends_it(hub, root, name, change, cause):
    pull("english")
    path = root / "english" / name
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    with pytest.raises(HearlineError, match=f"{name}.*{cause}.*`hearline models pull english`"):
        store.require("english", checksums=True)
    assert cause in listed()["error"]
    assert pull("english") and listed()["status"] == "installed"


def test_a_later_format_is_neither_used_nor_overwritten(checkpoints, root):
    pull("english", checkpoints[0])
    (root / "english/pulled.json").write_text('{"version": 2}')
    for use in (store.require, lambda name: pull(name, checkpoints[0])):
        with pytest.raises(HearlineError, match="later release"):
            use("english")


@pytest.mark.parametrize("inner", [".", f"snapshots/{FIRST}"])
def test_from_the_hubs_cache_and_then_the_encoder_alone(hub, checkpoints, tmp_path, inner):
    snapshot = shutil.copytree(checkpoints[0], tmp_path / "cache/snapshots" / FIRST)
    assert (
        "Going without all-MiniLM" in models("pull", "english", "--from", tmp_path / "cache" / inner).stderr
    )
    assert origins() == [(str(snapshot), FIRST), (None, None)]
    assert contents(snapshot) == contents(checkpoints[0])
    assert pull("english") and not hub.sent
    pull("english", checkpoints[1])
    assert origins() == [(str(checkpoints[1]), None), (ENCODER, FIRST)]


def test_from_a_download_with_the_encoder_in_it(checkpoints, tmp_path, root):
    source = shutil.copytree(checkpoints[0], tmp_path / "source")
    for name in (
        "encoder/onnx/model.onnx",
        "encoder/tokenizer.json",
        ".cache/huggingface/download/config.json.metadata",
    ):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text(f"{SECOND}\netag\n")
    pull("english", source)
    assert origins()[0] == (str(source), SECOND)
    assert set(contents(root / "english/encoder")) == {"model.onnx", "tokenizer.json"}


@pytest.mark.parametrize("inner", [".", "english"])
def test_from_another_machine_needs_no_extra(hub, root, tmp_path, monkeypatch, inner):
    pull("english")
    copy = root.rename(tmp_path / "copy")
    for library in ("onnx", "safetensors", "huggingface_hub"):
        monkeypatch.setitem(sys.modules, library, None)
    assert pull("english", copy / inner)
    assert contents(root) == contents(copy)
    assert not pull("english", root / "english")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ctc.json", "../ctc.json", "not the record"),
        ('"english"', '"voice"', "holds the model 'voice'"),
        ("ctc.json", "lost", "Copy the folder again"),
    ],
)
def test_a_bad_copy_is_refused(checkpoints, root, tmp_path, old, new, cause):
    pull("english", checkpoints[0])
    copy = (root / "english").rename(tmp_path / "copy")
    (copy / "pulled.json").write_text((copy / "pulled.json").read_text().replace(old, new))
    with pytest.raises(HearlineError, match=cause):
        pull("english", copy)
    assert store.installed("english") is None


def test_errors_name_the_users_folder(checkpoints, tmp_path):
    source = shutil.copytree(checkpoints[0], tmp_path / "source")
    (source / "model.safetensors").write_text("version https://git-lfs.github.com/spec/v1\n")
    with pytest.raises(HearlineError, match=f"{source}/model.safetensors is damaged.*git lfs pull"):
        pull("english", source)
    (source / "model.safetensors").unlink()
    with pytest.raises(HearlineError, match=r"it lacks model\.safetensors"):
        pull("english", source)


def test_a_missing_library_gives_the_pip_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "huggingface_hub", None)
    with pytest.raises(HearlineError, match=r"pip install 'hearline\[models\]'"):
        pull("english")


@pytest.mark.parametrize("action", [pull, store.remove])
def test_an_unknown_name(action):
    with pytest.raises(HearlineError, match="The models are: english"):
        action("..")


def test_removing_a_link_spares_what_it_points_to(checkpoints, root, tmp_path):
    pull("english", checkpoints[0])
    (root / "english").symlink_to((root / "english").rename(tmp_path / "elsewhere"))
    assert store.remove("english")
    assert CtcModel(tmp_path / "elsewhere").blank


def test_a_folder_that_cannot_be_made(checkpoints, root):
    root.touch()
    with pytest.raises(HearlineError, match="HEARLINE_MODELS can name another"):
        pull("english", checkpoints[0])


def test_the_default_place(monkeypatch):
    monkeypatch.setenv("HEARLINE_MODELS", "")
    monkeypatch.setenv("XDG_DATA_HOME", "/data")
    assert store.root() == Path("/data/hearline/models")


def test_a_lookup_imports_nothing_heavy():
    code = "import sys, hearline.recognizer.pulled.store; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "onnxruntime", "huggingface_hub", "rich"} & set(imported)
