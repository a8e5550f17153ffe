import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from hearline.grammar import SemanticError
from hearline.grammar.semantics import ScriptLimits, configure, sandbox, warm_up
from hearline.grammar.semantics.evaluation import evaluate
from hearline.grammar.tree import Origin, RuleMatch, Tag


def run(script):
    return evaluate(RuleMatch("r", Origin(), ["word", Tag(script)])).meaning


@pytest.fixture(autouse=True)
def default_limits():
    yield
    configure(ScriptLimits())


@pytest.mark.parametrize(
    "script",
    [
        "while (true) {}",
        "for (;;) try { for (;;); } catch (e) {}",
        "out = new Array(4e9).join('')",
        "out = /(a+)+$/.test('a'.repeat(64) + '!')",
        "out = {get x() { for (;;); }}",
    ],
)
def test_a_runaway_fails_alone(script):
    configure(ScriptLimits(seconds=0.05))
    with pytest.raises(SemanticError, match=r"time limit of 0\.05 s"):
        run(script)
    assert run("out = 1 + 1") == 2


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("var a = []; for (;;) a.push({})", "memory limit of 4 MB"),
        ("var s = 'x'.repeat(1e8); out = s.length", "memory limit of 4 MB"),
        ("out = 'x'.repeat(2000)", "larger than the limit of 1000 bytes"),
        ("for (var i = 0; i < 100; i++) out = [out]", "limit of 64 levels"),
        ("function f() { f() } f()", "stack"),
        ("out.self = out", "circular"),
        ("throw Object.create(null)", "no text"),
        ("Object.prototype.toJSON = function () {}; out = 1", "cannot be written as JSON"),
    ],
)
def test_other_limits(script, cause):
    configure(ScriptLimits(seconds=10, memory_bytes=4 << 20, result_bytes=1000))
    with pytest.raises(SemanticError, match=cause):
        run(script)
    assert run("out = 1 + 1") == 2


def test_no_sentence_sees_anothers_variables():
    for _ in range(sandbox.MAX_SANDBOXES):
        script = "out = [typeof left, typeof [].left]; globalThis.left = Array.prototype.left = 1"
        assert run(script) == ["undefined", "undefined"]


def test_scripts_have_no_host_objects():
    assert run("out = [typeof std, typeof os, typeof require, typeof print]") == ["undefined"] * 4


def test_threads_get_their_own_answers():
    with ThreadPoolExecutor(12) as threads:
        assert list(threads.map(run, (f"out = {number}" for number in range(120)))) == list(range(120))


def test_tags_that_hold_their_whole_quota_delay_only_themselves():
    finished = threading.Event()
    waiting = threading.Thread(target=lambda: (sandbox.run({"check": []}, "runaway"), finished.set()))
    with ExitStack() as held:
        for _ in range(sandbox.MAX_SANDBOXES_PER_SCRIPT):
            held.enter_context(sandbox._pool.borrow("runaway"))
        waiting.start()
        assert run("out = 1 + 1") == 2
        assert not finished.is_set()
    waiting.join()
    assert finished.is_set()


def test_a_lost_idle_sandbox_costs_no_request():
    warm_up()
    for child in sandbox._pool._idle:
        child.process.kill()
    assert [run("out = 1 + 1") for _ in range(10)] == [2] * 10


def test_waiting_for_the_processor_is_not_the_scripts_time():
    configure(ScriptLimits(seconds=0.05))
    sandbox._pool.stop_idle()
    with sandbox._pool.borrow(None) as child:
        child.process.send_signal(signal.SIGSTOP)
    threading.Timer(0.3, child.process.send_signal, [signal.SIGCONT]).start()
    assert run("out = 1 + 1") == 2


def test_sandboxes_end_with_a_parent_that_never_cleans_up():
    # The sandboxes inherit the pipe, so it reaches its end only when they are all gone.
    program = """
import functools, os, subprocess
from hearline.grammar import semantics
subprocess.Popen = functools.partial(subprocess.Popen, pass_fds=[os.dup(1)])
semantics.warm_up()
print("warm", flush=True)
os._exit(0)
"""
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120).stdout == b"warm\n"
    )


@pytest.mark.parametrize("limits", [{"seconds": 0}, {"seconds": float("nan")}, {"memory_bytes": 0}])
def test_limits_cannot_be_switched_off(limits):
    with pytest.raises(ValueError, match="must be positive"):
        ScriptLimits(**limits)
