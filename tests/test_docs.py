"""The manual's links lead somewhere, its generated tables are current, and its tutorial works."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from docs import generate
from hearline.cli.main import build_app

ROOT = Path(__file__).resolve().parents[1]
MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "examples/README.md", *MANUAL]


def links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_the_readme_lists_every_page():
    assert set(MANUAL) <= {path for path, _ in links(ROOT / "README.md")}


def test_the_pages_that_code_and_deployment_files_name_exist():
    files = [ROOT / "Dockerfile", *ROOT.glob("deploy/**/*.*")]
    files += [path for folder in ("hearline", "benchmarks") for path in ROOT.glob(f"{folder}/**/*.py")]
    named = {name for path in files for name in re.findall(r"\bdocs/[\w-]+\.md", path.read_text("utf-8"))}
    assert named
    assert {name for name in named if not (ROOT / name).exists()} == set()


def test_the_tables_of_settings_and_commands_are_current():
    for path, page in generate.pages().items():
        assert path.read_text(encoding="utf-8") == page, "run: python -m docs.generate"


def test_the_tutorials_grammars_give_what_it_shows(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8").replace("/etc/asterisk", str(tmp_path))
    for path, grammar in re.findall(r"`([^`]+)`:\n\n```abnf\n(.*?)```", page, re.S):
        Path(path).write_text(grammar)
    command, shown = re.search(r"```console\n\$ hearline (.*?)\n(.*?)```", page, re.S).groups()
    assert CliRunner().invoke(build_app(), shlex.split(command)).output == shown


def test_every_setting_is_described():
    lists = ("advertised.", "mrcp.")  # The ports behind NAT, and the defaults of headers.
    for each in generate.settings():
        assert each.meaning or (each.group and each.name.startswith(lists)), each.name
