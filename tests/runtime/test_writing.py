"""A file is written whole or not at all."""

import os
import stat

import pytest

from uecp_pyomo import InputError
from uecp_pyomo.runtime.writing import atomic, check_writable


def write(path, text, then=lambda: None):
    with atomic(path) as draft:
        draft.write_text(text)
        then()


def test_a_failure_keeps_the_old_file(tmp_path):
    write(tmp_path / "a", "old")
    with pytest.raises(ZeroDivisionError):
        write(tmp_path / "a", "new", lambda: 1 / 0)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_links_and_permissions_are_kept(tmp_path):
    (tmp_path / "a").touch(0o600)
    (tmp_path / "link").symlink_to("a")
    write(tmp_path / "link", "new")
    assert (tmp_path / "a").read_text() == "new"
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o600


def test_a_pipe_is_written_to_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(pipe, "text")
        assert reader.read() == "text"


def test_checking_leaves_nothing(tmp_path):
    check_writable(tmp_path / "a")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    for name in ("", "no/a", "file/a", "x" * 300):
        with pytest.raises(InputError, match=r"folder|cannot be written"):
            check_writable(tmp_path / name)
