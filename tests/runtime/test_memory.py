import sys

import pytest

from uecp_pyomo.runtime import memory


@pytest.mark.skipif(sys.platform == "win32", reason="needs control groups")
@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/pod/box", "pod/memory.max"),
        ("4:memory:/docker/1f", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_containers_limit_counts(own, file, tmp_path, monkeypatch):
    for name, text in (("own", own), ("pod/box/memory.max", "max"), (file, "600000000\n")):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.memory_allowed() == 3e8
