import pytest

import uecp_pyomo as uecp


@pytest.fixture
def interrupt_solve(monkeypatch):
    """Press Ctrl-C inside the module's nth solve."""

    def press(step):
        if step.phase == "start":
            raise KeyboardInterrupt

    def arm(module, nth):
        calls = []

        def solve(*arguments, **options):
            calls.append(arguments)
            return uecp.solve(*arguments, **options, progress=press if len(calls) == nth else None)

        monkeypatch.setattr(f"uecp_pyomo.studies.{module}.solve", solve)
        return calls

    return arm
