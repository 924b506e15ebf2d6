"""The `breakset` program: its streams, Ctrl-C and exit. It imports nothing slow until those are set."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_INTERRUPTED = 130
# Large results make millions of small objects and no cycles. At Python's 700, collecting takes a third of the
# time.
_ALLOCATIONS_PER_COLLECTION = 200_000


class _Outlet(io.FileIO):
    """A stream whose reader may leave, as `head` does. The command still ends its work, with its own code."""

    def write(self, data: "ReadableBuffer") -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return memoryview(data).nbytes


def execute(arguments: Sequence[str]) -> int:
    """Run one command. 0: done; 1: the answer is no; 2: bad input or usage; 130: Ctrl-C with no result."""
    from breakset.commands.shared.application import run

    return run(arguments)


def main() -> None:
    """Run the command line."""
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def unraisable(event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is KeyboardInterrupt:  # It fell in a callback of the compiler, which would go on.
            os._exit(_INTERRUPTED)
        sys.__unraisablehook__(event)

    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = unraisable
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        sys.stdout, sys.stderr = _as_outlet(sys.stdout), _as_outlet(sys.stderr)
        code = _announcing_compilation(sys.argv[1:])
    except BaseException:
        if not pressed:  # An import that is interrupted may raise any error.
            raise
        code = _INTERRUPTED
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    deadline = sys.modules.get("breakset.models.base.deadline")
    if pressed or (deadline is not None and deadline.stragglers()):  # Do not wait for a stopped solver.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()  # The last collection would visit every object of every library, for nothing.
    sys.exit(code)


def _announcing_compilation(arguments: Sequence[str]) -> int:
    from breakset.models.base.kernels import before_compiling

    message = "Compiling a solver. This takes some seconds, and is needed only once."
    with before_compiling(lambda: print(message, file=sys.stderr, flush=True)):
        return execute(arguments)


def _as_outlet(stream: object) -> io.TextIOWrapper:
    """In UTF-8, since relay names hold an arrow, which many code pages lack."""
    if not isinstance(stream, io.TextIOWrapper):  # It was closed before the start.
        raw = _Outlet(os.devnull, "w")
    elif stream.isatty():
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        return stream
    else:
        raw = _Outlet(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(io.BufferedWriter(raw), "utf-8", "backslashreplace", line_buffering=True)
