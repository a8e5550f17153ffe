import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import pytest
from tests.reference import program, shared

def test_program(): program("no-such-program")
def test_material(): shared("no-such-file")
def test_model(): pytest.skip("needs some/model")

@pytest.mark.skipif(True, reason="marked")
def test_mark(): pass
"""


@pytest.mark.parametrize(
    ("variables", "options", "summary"),
    [
        ({"FAIL_ON_SKIP": ""}, [], "5 skipped"),
        ({}, [], "3 failed, 2 errors"),
        ({"REFUSED_DOWNLOADS": "\nsome/model\n"}, [], "2 failed, 1 skipped, 2 errors"),
        ({"HEARLINE_SHARED": "absent"}, ["-n", "1"], "2 failed, 1 skipped, 2 errors"),
    ],
)
def test_a_skip_fails_unless_nothing_could_avoid_it(tmp_path, variables, options, summary):
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_module.py").write_text("import pytest; pytest.importorskip('no_such_module')")
    settings = Path(__file__).parents[1] / "pyproject.toml"
    command = [sys.executable, "-m", "pytest", "-c", settings, "--rootdir", tmp_path, *options]
    strict = {"FAIL_ON_SKIP": "1", "REFUSED_DOWNLOADS": "", "HEARLINE_SHARED": str(tmp_path)}
    done = subprocess.run(
        [*command, "--continue-on-collection-errors", tmp_path],
        cwd=tmp_path,
        env=os.environ | strict | variables,
        capture_output=True,
        text=True,
    )
    assert f"= {summary} in " in done.stdout, done.stdout + done.stderr
    assert done.returncode == ("failed" in summary)
