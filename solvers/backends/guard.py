"""Ending a process with all that it has started, even if we are killed first."""

import subprocess
import sys

# The guard's input ends when its owner does, however that happens. It is a process of its own because code
# that is stuck in a library would starve a thread.
_GUARD = """
import os, sys
sys.stdin.read()
if os.name == "nt":
    os.system("taskkill /F /T /PID " + sys.argv[1])
else:
    os.killpg(int(sys.argv[1]), 9)
"""


def start_guard(leader: int) -> "subprocess.Popen[bytes]":
    """A process that kills the process group of `leader` once its own input is closed."""
    return subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _GUARD, str(leader)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
