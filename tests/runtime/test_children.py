import os
import sys
import time
from contextlib import closing

import pytest

from uecp_pyomo.runtime.children import Child, ChildDied, tell


def chatter(word):
    print("noise on standard output")
    tell(word, sys.stdin.read())
    return os.getpid()


def test_a_child_does_one_job_after_another_and_leaves_standard_input_free():
    heard = []
    with closing(Child()) as child:
        child.start(chatter, "hello")
        assert child.answer(lambda *message: heard.append(message)) != os.getpid()
        child.start(int, "x")
        with pytest.raises(ValueError, match="invalid literal"):
            child.answer()
        child.start(time.sleep, 600)
        with pytest.raises(TimeoutError):
            child.answer(until=time.monotonic() + 0.1)
        child.signal()
        with pytest.raises(ChildDied):
            child.answer()
    assert heard == [("hello", "")]
