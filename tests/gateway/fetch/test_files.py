import os
from pathlib import Path

import pytest

from hearline.grammar import GrammarLoadError
from tests.gateway.fetch.fakes import FakeNetwork


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "grammars"
    root.mkdir()
    (root / "café menu.gram").write_bytes(b"inside")
    (root / "alias").symlink_to("café menu.gram")
    (tmp_path / "grammars-old").mkdir()
    (tmp_path / "grammars-old" / "secret").write_bytes(b"outside")
    (root / "out").symlink_to(tmp_path / "grammars-old")
    (root / "leak").symlink_to(tmp_path / "grammars-old" / "secret")
    (root / "loop").symlink_to("loop")
    os.mkfifo(root / "fifo")
    return root


def fetch(uri, *roots, **policy):
    return FakeNetwork([]).fetcher(file_roots=roots, **policy)(uri)


@pytest.mark.parametrize("start", ["file://", "file:", "FILE://localhost"])
@pytest.mark.parametrize(
    "name", ["café menu.gram", "caf%C3%A9%20menu.gram", "alias?a=1", "../grammars/alias"]
)
def test_files_under_a_root_are_read(root, start, name):
    assert fetch(f"{start}{root}/{name}", root).data == b"inside"


def test_a_root_may_be_a_link(root, tmp_path):
    (tmp_path / "current").symlink_to(root)
    assert fetch(f"file://{tmp_path}/current/alias", tmp_path / "current").data == b"inside"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("../grammars-old/secret", "outside the folders"),
        ("%2e%2e%2fgrammars-old/secret", "outside the folders"),
        ("../grammars-old/absent", "outside the folders"),
        ("leak", "outside the folders"),
        ("out/secret", "outside the folders"),
        ("loop/../out/secret", "outside the folders"),
        ("loop", "not a regular file"),
        ("fifo", "not a regular file"),
        ("", "not a regular file"),
        ("absent", "No such file"),
        ("a%00b", "malformed"),
    ],
)
def test_refusals(root, name, cause):
    with pytest.raises(GrammarLoadError, match=cause):
        fetch(f"file://{root}/{name}", root)


def test_a_device_is_refused():
    ends = os.openpty()
    device = Path(os.ttyname(ends[1]))
    try:
        with pytest.raises(GrammarLoadError, match="not a regular file"):
            fetch(device.as_uri(), device.parent)
    finally:
        for end in ends:
            os.close(end)


def test_files_are_off_by_default(root):
    with pytest.raises(GrammarLoadError, match="no folder is configured"):
        fetch(f"file://{root}/alias")


@pytest.mark.parametrize("uri", ["file://server.test{root}/alias", "file:alias"])
def test_remote_and_relative_files_are_refused(root, uri):
    with pytest.raises(GrammarLoadError, match="absolute path on this machine"):
        fetch(uri.format(root=root), root)


def test_the_size_limit(root):
    assert fetch(f"file://{root}/alias", root, max_bytes=6).data == b"inside"
    with pytest.raises(GrammarLoadError, match="limit of 5 bytes"):
        fetch(f"file://{root}/alias", root, max_bytes=5)
