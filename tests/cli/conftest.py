"""Running the command line in this process, in a scratch folder that holds the sample files."""

import json
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from uecp_pyomo.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def uecp(tmp_path, monkeypatch, capsys):
    shutil.copytree(Path(__file__).parents[1] / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return Run(status, *capsys.readouterr())

    return run
