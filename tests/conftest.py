import gc
import json
import os
import signal
from dataclasses import dataclass

import pytest
from hypothesis import settings

from breakset.cli import execute

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# With all libraries loaded, Python's frequent collections would take a large share of the time. So would the
# threads of BLAS, which wait for each other while another test has the core.
gc.set_threshold(200_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@dataclass
class Output:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def call(*arguments):
        capsys.readouterr()
        code = execute([str(argument) for argument in arguments])
        return Output(code, *capsys.readouterr())

    return call


@pytest.fixture
def ctrl_c():
    """Lets SIGINT interrupt, as in a terminal. A script that runs `pytest &` has it ignored.

    A subprocess inherits an ignored signal, but starts with the default for one that has a handler.
    """
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
