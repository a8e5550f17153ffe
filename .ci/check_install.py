"""Installs the last commit as users do, and runs it outside the checkout. It takes some minutes.

    python .ci/check_install.py [--docker-python PYTHON] [PYTHON...]

For each Python, by default 3.11 and 3.13, a wheel and `pip install git+file://...` must each run
`hearline demo`. With the first Python, so must the lowest version of every dependency that pyproject.toml
allows. Then the Dockerfile's steps are run in a virtual environment, with no Docker engine: as root that
ends with a server of another user, who can write neither to the installation nor to a home.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[1]
NOBODY = 65534
READY_SECONDS = 3
LOWEST_TESTS = [
    "tests/test_kernel_cache.py",
    "tests/gateway/test_configuration.py",
    "tests/gateway/test_time_zone.py",
    *(f"tests/gateway/http/test_{name}.py" for name in ("access", "connections", "recognize", "streams")),
]
CLEAN = {"PATH": "/usr/bin:/bin", "HOME": "/nonexistent"}


def run(*command: object, **options: Any) -> str:
    done = subprocess.run([str(each) for each in command], capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"FAILED: {' '.join(map(str, command))}\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return str(done.stdout)


def new_environment(python: str, folder: Path) -> Path:
    run(python, "-m", "venv", folder)
    return folder / "bin"


def demo(programs: Path, what: str) -> None:
    with tempfile.TemporaryDirectory() as empty:
        said = run(programs / "hearline", "demo", cwd=empty, env=CLEAN)
    version = run(programs / "python", "--version").strip()
    print(f"{version}, {what}: {said.splitlines()[-1].partition('.')[0]}", flush=True)


def check_installs(python: str, folder: Path, wheel: Path, clone: Path) -> None:
    programs = new_environment(python, folder)
    for what, source in (("the wheel", wheel), ("git+file", f"git+{clone.as_uri()}")):
        run(programs / "pip", "install", source)
        demo(programs, what)
        # The dependencies stay, and so do the compiled kernels.
        run(programs / "pip", "uninstall", "--yes", "hearline")


def check_lowest(python: str, folder: Path, wheel: Path, clone: Path) -> None:
    project = tomllib.loads((clone / "pyproject.toml").read_text())["project"]
    lowest = [each.replace(">=", "==", 1) for each in project["dependencies"]]
    programs = new_environment(python, folder)
    run(programs / "pip", "install", wheel, *lowest)
    demo(programs, "the lowest versions")
    # The demo reads no settings, serves no upload and runs no worker.
    run(programs / "pip", "install", "pytest", "httpx", *lowest)
    shutil.copytree(clone, folder / "tests", ignore=shutil.ignore_patterns(".git"))
    shutil.rmtree(folder / "tests/hearline")
    said = run(programs / "pytest", "-q", *LOWEST_TESTS, cwd=folder / "tests", env=CLEAN)
    print(f"the lowest versions, tests: {said.splitlines()[-1]}", flush=True)


def build_as_dockerfile(python: str, folder: Path, clone: Path) -> None:
    dockerfile = (clone / "Dockerfile").read_text()
    programs = new_environment(python, folder / "image")
    for sources, target in re.findall(r"^COPY (.*) /(\S+)$", dockerfile, re.MULTILINE):
        (folder / "src").mkdir(exist_ok=True)
        run("cp", "-r", *sources.split(), folder / target, cwd=clone)
    run(programs / "pip", "install", folder / "src")
    shutil.rmtree(folder / "src")
    run(programs / "hearline", "compile")
    demo(programs, "the Dockerfile's steps")


def run_as_dockerfile(folder: Path, clone: Path) -> None:
    dockerfile, programs = (clone / "Dockerfile").read_text(), folder / "image/bin"
    if os.geteuid():
        print("not run, for want of root: the server as another user")
        return
    (folder / "tmp").mkdir()
    (folder / "tmp").chmod(0o1777)
    health_check = json.loads(re.findall(r"^ +CMD (.*)$", dockerfile, re.MULTILINE)[0])
    for start in ("first", "second"):
        seconds, cpu = serve_as_nobody(programs, folder / "tmp", health_check)
        print(
            f"read-only, with no home, {start} start: healthy; ready in {seconds:.1f} s, "
            f"with {cpu:.1f} s of CPU (target at most {READY_SECONDS})"
        )


def serve_as_nobody(programs: Path, temporary: Path, health_check: list[str]) -> tuple[float, float]:
    environment = CLEAN | {"PATH": f"{programs}:{CLEAN['PATH']}", "TMPDIR": str(temporary)}
    nobody: dict[str, Any] = {"user": NOBODY, "group": NOBODY, "extra_groups": [], "cwd": "/"}
    command = ["hearline", "serve", "--sip-port=0", "--mrcp-port=0", "--http-port=0"]
    began, log = time.monotonic(), ""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment, **nobody) as server:
        try:
            assert server.stderr
            while not (ready := re.search(r"ready: SIP (\S+),.*:(\d+)\n", log)):
                log += server.stderr.readline() or sys.exit(f"FAILED: the server ended\n{log}")
            seconds = time.monotonic() - began
            ticks = Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
            run(*health_check, env=environment | {"HEARLINE_HTTP_PORT": ready[2]}, **nobody)
            [samples] = programs.parent.glob("lib/*/site-packages/hearline/samples")
            call = (
                "call",
                f"sip:{ready[1]}",
                samples / "transfer.wav",
                "--grammar",
                samples / "transfer.grxml",
            )
            if "savings" not in (heard := run("hearline", *call, env=environment, **nobody)):
                sys.exit(f"FAILED: the call gave {heard}")
        finally:
            server.terminate()
    return seconds, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pythons", metavar="PYTHON", nargs="*", default=["python3.11", "python3.13"])
    parser.add_argument("--docker-python", default="/usr/bin/python3", help="one that any user may run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        clone = folder / "clone"
        run("git", "clone", CHECKOUT, clone)
        print(run("git", "log", "-1", "--format=%h %s", cwd=clone), end="", flush=True)
        builder = new_environment(arguments.pythons[0], folder / "builder")
        run(builder / "pip", "wheel", "--no-deps", "--wheel-dir", folder, clone)
        [wheel] = folder.glob("*.whl")
        with ThreadPoolExecutor() as threads:
            checks = [
                threads.submit(check_installs, python, folder / str(number), wheel, clone)
                for number, python in enumerate(arguments.pythons)
            ]
            checks.append(threads.submit(check_lowest, arguments.pythons[0], folder / "lowest", wheel, clone))
            checks.append(threads.submit(build_as_dockerfile, arguments.docker_python, folder, clone))
        for check in checks:
            check.result()
        run_as_dockerfile(folder, clone)


if __name__ == "__main__":
    main()
