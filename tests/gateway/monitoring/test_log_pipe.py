"""A server whose standard error is not read."""

import logging
import os
import re
import signal
import subprocess
import sys

import pytest

from hearline.gateway.monitoring.log_pipe import BUFFER_BYTES
from hearline.gateway.monitoring.logging import DroppingHandler
from tests.gateway.rig import PATIENCE, eventually
from tests.gateway.served import ServerProcess, await_keys, hears_keys, metrics, press

WRITERS = f"""
import os, subprocess, sys
from hearline.gateway.monitoring.log_pipe import buffer_standard_error

buffer_standard_error()
for _ in range({3 * BUFFER_BYTES} // 1000):
    try:
        os.write(2, b"x" * 1000)
    except BlockingIOError:
        pass
subprocess.run(["head", "-c", "{BUFFER_BYTES}", "/dev/zero"], stdout=2)
"""


class UnreadServer(ServerProcess):
    """Its log passes through a `cat`, which can be stopped."""

    def launch(self, command, log, environment):
        self.reader = self.closing.enter_context(subprocess.Popen("cat", stdin=subprocess.PIPE, stdout=log))
        self.closing.callback(self.reader.kill)
        return super().launch(command, self.reader.stdin, environment)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_calls_go_on_and_the_gap_is_reported(tmp_path, workers):
    with UnreadServer(tmp_path, "--workers", workers) as server:
        server.reader.send_signal(signal.SIGSTOP)
        call = server.call()
        assert call.ask("SET-PARAMS", {"Logging-Tag": "t" * 200}).status == 200

        def overflows():
            for _ in range(200):
                await_keys(call)
                assert call.ask("STOP").status == 200
            return metrics(server)["hearline_log_lines_dropped_total"]

        dropped = eventually(overflows, 4 * PATIENCE)
        assert hears_keys(server.call())
        server.reader.send_signal(signal.SIGCONT)

        def is_all_reported():
            """A full pipe may still take a shorter line, so one gap can be reported in several notices."""
            await_keys(call)
            press(call, "1")
            notices = server.logged("log lines were dropped")
            return sum(int(each["message"].split()[0]) for each in notices) >= dropped

        eventually(is_all_reported)


def test_neither_a_library_nor_a_child_waits_and_the_process_can_end():
    with subprocess.Popen([sys.executable, "-c", WRITERS], stderr=subprocess.PIPE) as process:
        try:
            assert process.wait(4 * PATIENCE) == 0
        finally:
            process.kill()


def test_a_line_that_was_cut_does_not_spoil_the_next():
    source, sink = os.pipe()
    os.set_blocking(sink, False)
    handler = DroppingHandler(sink)
    handler.handle(logging.makeLogRecord({"msg": "x" * 4 * BUFFER_BYTES}))
    os.read(source, 4 * BUFFER_BYTES)
    handler.handle(logging.makeLogRecord({"msg": "next"}))
    assert re.fullmatch(r"\n1 log lines were dropped.*\nnext\n", os.read(source, 1000).decode())
    os.close(source)
    os.close(sink)


def test_each_notice_counts_the_lines_dropped_since_the_last():
    source, sink = os.pipe()
    os.set_blocking(sink, False)
    handler, read = DroppingHandler(sink), b""
    for dropped in (1, 152):
        while handler.dropped < dropped:
            handler.handle(logging.makeLogRecord({"msg": "x" * 300}))
        read += os.read(source, 4 * BUFFER_BYTES)
    handler.handle(logging.makeLogRecord({"msg": "next"}))
    read += os.read(source, 1000)
    assert re.findall(rb"(\d+) log lines were dropped", read) == [b"1", b"151"]
    os.close(source)
    os.close(sink)
