"""Upgrades, damage, and an installation that is read-only. A file in a folder's place stops root as well."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from hearline import kernel_cache, kernel_sources

KERNEL = """
from hearline.compiled import kernel
from hearline.inner import (
    parts,
)

@kernel
def double(number):
    return parts.scale(number)
"""
FILES = {
    "__init__.py": "",
    "sums.py": KERNEL,
    "parts.py": """
from hearline.compiled import subroutine
from hearline.inner.tables import FACTOR

@subroutine
def scale(number):
    return FACTOR * number
""",
    "tables.py": """
from pathlib import Path
FACTOR = 1 * int(Path(__file__).with_name("tables.json").read_text())
""",
    "tables.json": "2",
    "unrelated.py": "",
}
USE = "from hearline.inner.sums import double; print(double(2), len(double.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "hearline/inner").mkdir(parents=True)
    for name in ("__init__.py", "compiled.py", "kernel_cache.py", "kernel_files.py", "kernel_sources.py"):
        shutil.copy(kernel_cache.PACKAGE / name, tmp_path / "hearline")
    for name, text in FILES.items():
        (tmp_path / "hearline/inner" / name).write_text(text)
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    return tmp_path / "hearline"


def was_compiled_before(package, gives=4, first="", warns=""):
    top = package.parent
    environment = {"HOME": str(top / "home"), "TMPDIR": str(top / "tmp"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", first + USE], cwd=top, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert warns in done.stderr if warns else not done.stderr
    value, hits = map(int, done.stdout.split())
    assert value == gives
    return bool(hits)


def edit(path, old, new):
    """Neither its size nor its time shows the change."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_change_to_a_function_constant_or_table_elsewhere_takes_effect_and_no_other_costs_a_compile(
    package,
):
    inner = package / "inner"
    assert not was_compiled_before(package)
    (inner / "unrelated.py").write_text("NEW = 1")
    assert was_compiled_before(package)
    for name, old, new, gives in [
        ("tables.json", "2", "3", 6),
        ("tables.py", "1", "5", 30),
        ("parts.py", "*", "+", 17),
    ]:
        edit(inner / name, old, new)
        assert not was_compiled_before(package, gives)


def test_damaged_files_are_compiled_again_and_mended(package):
    def zero_some_code(data):
        at = data.index(b"\x7fELF") + 100 if sys.platform == "linux" else len(data) // 2
        return data[:at] + bytes(200) + data[at + 200 :]

    was_compiled_before(package)
    for suffix, damage in [("nbi", lambda _: b""), ("nbc", lambda data: data[:999]), ("nbc", zero_some_code)]:
        [path] = package.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert not was_compiled_before(package)
    assert was_compiled_before(package)


def test_a_disk_with_room_for_the_index_alone_stops_nothing_and_leaves_no_old_code_in_use(package):
    was_compiled_before(package)
    edit(package / "inner/tables.json", "2", "3")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); "
    assert not was_compiled_before(package, 6, full, warns="cannot be kept")
    assert not was_compiled_before(package, 6)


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


def test_the_sources_of_a_kernel_are_all_that_python_sees_imported():
    for path in kernel_cache.PACKAGE.rglob("*.py"):
        used = kernel_sources._read(path)[1]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "hearline":
                place = kernel_cache.PACKAGE.parent.joinpath(*node.module.split("."))
                files = [place.with_suffix(".py"), place / "__init__.py"]
                files += [place / f"{each.name}.py" for each in node.names]
                assert {each for each in files if each.exists()} <= used, path
