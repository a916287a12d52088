"""The folder in which a fleet keeps its results, so that a rerun can skip them."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from uecp_pyomo.files.saved import load, save
from uecp_pyomo.methods.result import Result
from uecp_pyomo.runtime import PathLike, atomic, check_writable, make_folder

_LONGEST_NAME = 100


class Folder:
    """One saved result for each cache, and beside it a hidden stamp of what was solved."""

    def __init__(self, path: PathLike, names: Sequence[str]) -> None:
        check_writable(make_folder(path) / ".stamp")
        cases = Counter(name.lower() for name in names)
        self.files = [Path(path, _file_name(name, cases[name.lower()] > 1)) for name in names]

    def finished(self, k: int) -> str | None:
        """The digest of the job that this cache's file answers, if the file is intact."""
        try:
            job, _, answer = self._stamp(k).read_text(errors="replace").partition(" ")
            return job if answer == digest(self.files[k].read_bytes()) else None
        except OSError:
            return None

    def read(self, k: int) -> Result:
        result = load(self.files[k])
        assert isinstance(result, Result)
        return result

    def write(self, k: int, job: str, result: Result) -> None:
        save(result, self.files[k])
        with atomic(self._stamp(k)) as draft:
            draft.write_text(f"{job} {digest(self.files[k].read_bytes())}")

    def _stamp(self, k: int) -> Path:
        return self.files[k].with_name(f".{self.files[k].name}.stamp")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _file_name(name: str, clashes: bool) -> str:
    """Names come from logs, so one must never lead out of the folder, or onto another's file."""
    safe = re.sub(r"^\W|[^\w.-]", "_", name, flags=re.ASCII)[:_LONGEST_NAME]
    if safe != name or clashes or not name:
        safe += "-" + digest(name.encode(errors="backslashreplace"))[:10]
    return f"{safe}.result.json.gz"
