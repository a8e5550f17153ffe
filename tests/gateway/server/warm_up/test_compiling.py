"""Each runs in a new interpreter, since only a process with no threads forks."""

import os
import subprocess
import sys

from tests.gateway.rig import eventually
from tests.gateway.served import descendants, is_running

TOYS = """
import time
from hearline.compiled import kernel
from hearline.gateway.server.warm_up.compiling import with_kernels

@kernel
def double(number):
    return 2 * number

@kernel
def square(number):
    return number * number

def load():
    return double(3) + square(3)
"""
COVERED = """
import gc
from numba.core.dispatcher import Dispatcher
from hearline.gateway.server.worker import warm_models
from hearline.gateway.server.warm_up import groups
from hearline.gateway.config.settings import Settings
from hearline.recognizer.bundle import SHIPPED_MODEL

def loaded():
    kernels = (each for each in gc.get_objects() if type(each).__mro__.count(Dispatcher))
    return {(each.py_func, types) for each in kernels if each._cache.cache_path for types in each.signatures}

groups.run(groups.ALL, SHIPPED_MODEL)
by_groups = loaded()
warm_models(Settings.model_construct())
assert len(by_groups) > 20 and loaded() == by_groups, loaded() - by_groups
"""


def start(folder, program):
    (folder / "toys.py").write_text(TOYS + program)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return subprocess.Popen([sys.executable, folder / "toys.py"], env=environment, stdout=subprocess.PIPE)


def test_children_compile_and_the_parent_makes_up_for_one_that_fails(tmp_path):
    program = """
total = with_kernels(load, [lambda _: double(1), lambda _: 1 / 0], None)
print(total, len(double.stats.cache_hits), len(square.stats.cache_hits))
"""
    assert start(tmp_path, program).communicate(timeout=120)[0] == b"15 1 0\n"


def test_the_parent_makes_up_for_a_child_that_is_stopped(tmp_path):
    program = (
        "import signal; print(with_kernels(load, [lambda _: signal.raise_signal(signal.SIGSTOP)], None))"
    )
    assert start(tmp_path, program).communicate(timeout=120)[0] == b"15\n"


def test_children_end_with_a_parent_that_is_killed(tmp_path):
    program = "with_kernels(load, [lambda _: print(flush=True) or time.sleep(600)], None)"
    with start(tmp_path, program) as parent:
        parent.stdout.readline()
        compilers = descendants(parent.pid)
        parent.kill()
    if sys.platform == "linux":
        assert compilers
        eventually(lambda: not any(map(is_running, compilers)))


def test_the_groups_hold_every_kernel_that_a_server_loads():
    subprocess.run([sys.executable, "-c", COVERED], check=True, timeout=600)
