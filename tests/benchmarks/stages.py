"""Times one stage of a library instance for each line of input. It uses only names that both releases have."""

import json
import re
import sys
import time
from pathlib import Path

import mesbench
from mesbench.exact.coverage import best_choice
from mesbench.exact.decomposition import decompose
from mesbench.library import catalogue

instance, parts = None, None


def load(name, scenarios=None):
    global instance, parts
    recipe = catalogue.recipes()[name]
    instance, parts = recipe.replace(scenarios=scenarios or recipe.scenarios).build(), None
    return mesbench.__file__


def islands():
    global parts
    parts = decompose(instance)
    return parts.costs(instance.sites).sum()


def first_stage():
    return best_choice(parts.first_stage(instance)).placement


for line in sys.stdin:
    stage, *arguments = json.loads(line)
    started = time.process_time()
    result = globals()[stage](*arguments)
    peak = (
        int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3
    )  # ru_maxrss has the parent's
    print(json.dumps([result, time.process_time() - started, peak]), flush=True)
