"""The process in which scripts run: one line of JSON in, one line out.

It is started by its path, with no site packages, so that it is up in milliseconds. It ends when its
input closes, which is also how it dies with its parent.
"""

import os
import resource
import signal
import sys

_PRIORITY_BELOW_AUDIO = 5


def serve(quickjs_folder: str) -> None:
    sys.path.append(quickjs_folder)
    import _quickjs  # The `quickjs` wrapper would double the start-up time.

    with open(os.path.join(os.path.dirname(__file__), "interpreter.js"), encoding="utf-8") as file:
        interpreter = file.read()
    # The kernel ends us when a script has used its CPU time. Unlike QuickJS's own limit, that holds
    # inside native loops; unlike a wall clock, it does not count the wait on a busy machine.
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.nice(_PRIORITY_BELOW_AUDIO)

    while True:
        context = _quickjs.Context()
        interpret = context.eval(interpreter)
        line = sys.stdin.buffer.readline()
        if not line:
            return
        seconds, memory_bytes, result_bytes, request = line.split(b" ", 3)
        context.set_memory_limit(int(memory_bytes))
        signal.setitimer(signal.ITIMER_PROF, float(seconds))
        try:
            reply = str(interpret(request.decode())).encode()
        except (_quickjs.JSException, MemoryError) as error:
            exhausted = "out of memory" in str(error) or str(error).startswith("null")
            reply = b'{"limit":"memory"}' if exhausted else b'{"error":"it threw a value that has no text"}'
        signal.setitimer(signal.ITIMER_PROF, 0)
        if len(reply) > int(result_bytes):
            reply = b'{"limit":"result"}'
        sys.stdout.buffer.write(reply + b"\n")
        sys.stdout.buffer.flush()
        del interpret, context


if __name__ == "__main__":
    serve(sys.argv[1])
