"""Work for a compiler process, which imports it by name."""

import os
import signal


def own_pid(_):
    return os.getpid()


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)
