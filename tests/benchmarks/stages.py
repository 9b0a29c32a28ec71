"""Times one stage of a library instance for each line of input. It uses only names that both releases have."""

import json
import resource
import sys
import time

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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps([result, time.process_time() - started, peak]), flush=True)
