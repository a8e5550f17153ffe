"""An installation that its user cannot write to. A file in a folder's place stops root as well."""

import os
import shutil
import subprocess
import sys

import pytest

from hearline import kernel_cache

KERNEL = """
from hearline.compiled import kernel

@kernel
def double(number):
    return 2 * number
"""
USE = "from hearline.inner.sums import double; assert double(2) == 4; print(len(double.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "hearline/inner").mkdir(parents=True)
    for name in ("__init__.py", "compiled.py", "kernel_cache.py"):
        shutil.copy(kernel_cache.PACKAGE / name, tmp_path / "hearline")
    (tmp_path / "hearline/inner/__init__.py").touch()
    (tmp_path / "hearline/inner/sums.py").write_text(KERNEL)
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    return tmp_path / "hearline"


def was_compiled_before(package):
    top = package.parent
    environment = {"HOME": str(top / "home"), "TMPDIR": str(top / "tmp"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", USE], cwd=top, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return bool(int(done.stdout))


def test_kernels_are_kept_with_no_writable_installation_or_home(package):
    for folder in (package, package / "inner"):
        (folder / "__pycache__").touch()
    assert [was_compiled_before(package), was_compiled_before(package)] == [False, True]


def test_kernels_that_the_installer_warmed_are_used(package):
    assert not was_compiled_before(package)
    (package / "__pycache__").rmdir()
    (package / "__pycache__").touch()
    assert was_compiled_before(package)
    assert list(package.parent.glob("tmp/**/*.nbi"))


def test_a_folder_that_others_could_fill_is_passed_over(tmp_path, monkeypatch):
    name = f"hearline-{os.geteuid()}"
    shared = [tmp_path / each for each in ("open", "linked", "private")]
    for folder in shared:
        folder.mkdir()
    (shared[0] / name).mkdir()
    (shared[0] / name).chmod(0o777)
    (shared[2] / name).mkdir(0o700)
    (shared[1] / name).symlink_to(shared[2] / name)
    monkeypatch.setattr(kernel_cache, "_SHARED_FOLDERS", shared)
    monkeypatch.delenv("TMPDIR", raising=False)
    assert [place for place in kernel_cache._places() if place.name == name] == [shared[2] / name]
