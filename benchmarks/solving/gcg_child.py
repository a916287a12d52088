"""Solve an LP file of (5) with GCG. It imports nothing of ours, and is started by gcg.py.

python gcg_child.py MODEL.lp ANSWER.json DEADLINE
"""

import json
import re
import sys
import time
from collections import defaultdict
from pathlib import Path

from pygcgopt import Model

# The rows (5c) to (5e), such as c_e_one_age(3_17)_, whose second index is the content.
_OWN_ROW = re.compile(r"(?:one_age|grows_older|was_younger)\(\d+_(\d+)")


def decompose(model):
    """One block for each content. The rows that link them, such as (5b), stay in the master."""
    master = []
    blocks = defaultdict(list)
    for row in model.getConss():
        if own := _OWN_ROW.search(row.name):
            blocks[own[1]].append(row)
        else:
            master.append(row)
    model.addDecompositionFromConss(master, *blocks.values())


def main(problem, answer, deadline):
    model = Model()
    model.hideOutput()
    model.readProblem(problem)
    decompose(model)
    model.setParam("limits/time", max(float(deadline) - time.time(), 0))
    began = time.time()
    model.optimize()
    variables = model.getVars()
    solutions = [
        {
            "time": began + model.getSolTime(solution),
            "ones": [each.name for each in variables if model.getSolVal(solution, each) > 0.5],
        }
        for solution in model.getSols()
    ]
    bound = model.getDualbound()
    found = {"solutions": solutions, "bound": None if model.isInfinity(abs(bound)) else bound}
    Path(answer).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
