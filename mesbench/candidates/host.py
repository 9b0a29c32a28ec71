"""The process that a candidate runs in. Its replies hold none of the candidate's own classes."""

import gc
import importlib
import inspect
import json
import os
import re
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import from_json

import mesbench
from mesbench.candidates.candidate import INSTANCE_FILE, OUTPUT_FILE, PLACEHOLDER, Candidate
from mesbench.files.incumbents import incumbent_in
from mesbench.problem.answer import Analysis, Answer
from mesbench.problem.choices import READY_CANDIDATES
from mesbench.problem.errors import InputError, SolverUnavailable, Unreadable
from mesbench.problem.instance import Instance
from mesbench.runtime.conversation import Ended, Parent, loading
from mesbench.runtime.pyomo_import import import_pyomo
from mesbench.runtime.shell import find_program, launchable

if TYPE_CHECKING:
    from mesbench.candidates.methods import Method

_MAX_OUTPUT_BYTES = 200_000_000
_MOST_NUMBERS = 50
_LONGEST_NAME = 60


def load_function(candidate: Candidate) -> Any:
    module, _, attribute = candidate.target.rpartition(":")
    sys.path[:0] = [candidate.folder, *(entry for entry in candidate.search_path if entry not in sys.path)]
    if module.endswith(".py"):
        sys.path.insert(0, str(Path(module).resolve().parent))
        module = Path(module).stem
    try:
        loaded = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        where = f"the {candidate.environment} folder" if candidate.environment else "the current folder"
        raise Ended("missing", f"no module {module!r} can be imported from {where}") from None
    function: Any = loaded
    for name in attribute.split("."):
        function = getattr(function, name, None)
    if not callable(function):
        raise Ended("missing", f"{getattr(loaded, '__file__', module)} has no function {attribute!r}")
    if candidate.name in READY_CANDIDATES and hasattr(function, "prepare"):
        function.prepare()  # like an import, this is not timed
    return function


def _files_of(modules: Iterable[str], candidate: Candidate) -> dict[str, str]:
    """Without Python's modules and ours. The candidate's own goes by the name that it was given."""
    given = candidate.target.rpartition(":")[0]
    own = Path(given).stem if given.endswith(".py") else given
    files = {}
    for name in modules:
        file = inspect.getattr_static(sys.modules[name], "__file__", None)  # a lazy module stays unloaded
        if isinstance(file, str) and name.partition(".")[0] not in {"mesbench", *sys.stdlib_module_names}:
            files[given if name == own else name] = os.path.realpath(file)
    return files


def _import_what_is_used(modules: Iterable[str]) -> None:
    """`mesbench.solve` and its like are imported on first use, which would be inside the timed call."""
    for name in modules:
        module = sys.modules[name]
        with suppress(OSError, TypeError):
            for alias in [key for key, value in vars(module).items() if value is mesbench]:
                used = re.findall(rf"\b{alias}\.(\w+)", inspect.getsource(module))
                for attribute in set(used) & set(mesbench.__all__):
                    getattr(mesbench, attribute)


def _load_method(candidate: Candidate, time_limit: float | None, builder: Any) -> "Method":
    from mesbench.candidates.methods import load_method

    try:
        return load_method(candidate, time_limit, builder)
    except InputError as error:
        raise Ended("missing", str(error)) from None


def _load_command(candidate: Candidate, path: Path) -> Callable[[Instance], Any]:
    program, *arguments = (word.replace(PLACEHOLDER, str(path)) for word in candidate.words)
    command = launchable([find_program(program) or program, *arguments])
    return lambda _: _run_command(command, path)


def _run_command(command: list[str] | str, path: Path) -> Any:
    output = path.with_name(OUTPUT_FILE)
    with output.open("wb") as sink:
        code = subprocess.call(command, stdout=sink)
    if code:
        raise Ended("crashed", f"the command ended with exit code {code}")
    with output.open("rb") as file:
        printed = file.read(_MAX_OUTPUT_BYTES)
    lines = printed.decode(json.detect_encoding(printed), errors="replace").split("\n")
    text = "\n".join(line for line in lines if not incumbent_in(line))
    starts = [0, *(found.end() for found in re.finditer(r"\n(?=\{)", text))]
    for start in reversed(starts):
        rest = text[start:].lstrip()
        with suppress(ValueError, RecursionError):
            data, end = json.JSONDecoder().raw_decode(rest)
            if isinstance(data, dict) and data.keys() & {"placement", "status"}:
                print((text[:start] + rest[end:]).strip(), end="")
                return data
    raise Ended("nonsense", f"the command printed no JSON answer: {text[-200:].strip()!r}")


def _as_answer(returned: Any) -> Answer:
    if isinstance(returned, Answer):
        returned = dict(returned)
    elif not isinstance(returned, Mapping):
        if not hasattr(returned, "placement"):
            is_model = type(returned).__module__.startswith(("pyomo", "gurobipy", "highspy"))
            hint = "; to have a model solved, name a solver, as in module:function/highs" if is_model else ""
            raise Ended("nonsense", f"returned {repr(returned)[:80]}, not an Answer or a mapping{hint}")
        returned = {key: getattr(returned, key) for key in Answer.model_fields if hasattr(returned, key)}
    analysis = returned.get("analysis")
    attributes = {key: getattr(analysis, key) for key in Analysis.model_fields if hasattr(analysis, key)}
    if attributes and not isinstance(analysis, Mapping):
        returned = {**returned, "analysis": attributes}
    try:
        return Answer.from_dict(returned)
    except InputError as error:
        raise Ended("nonsense", f"the answer makes no sense: {error}") from None


def _decoded(text: bytes) -> Any:
    try:
        return from_json(text)  # twice as fast
    except ValueError:  # it refuses a name that holds undecodable bytes
        return json.loads(text)


def _attempt(step: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return step()
    except Ended as ended:
        return ended.as_reply()
    except BaseException as error:
        if isinstance(error, Unreadable):
            return {"ending": "refused", "detail": str(error)}
        if isinstance(error, SolverUnavailable) or _lacks_licence(error):
            return {"ending": "unavailable", "detail": str(error)}
        return {"ending": "memory" if isinstance(error, MemoryError) else "raised", "detail": described(error)}


def _lacks_licence(error: BaseException) -> bool:
    if type(error).__name__ != "GurobiError":
        return False
    from mesbench.solvers.gurobi import LICENCE_ERRORS

    return getattr(error, "errno", 0) in LICENCE_ERRORS


def described(error: BaseException) -> str:
    """With the last place in the user's own code."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if each.filename.startswith(os.getcwd()) and "site-packages" not in each.filename]
    frame = (own or frames)[-1]
    return f"{type(error).__name__}: {str(error)[:300]} ({Path(frame.filename).name}, line {frame.lineno})"


def _own_numbers(returned: Any) -> dict[str, float]:
    """What an answer holds besides its keys, such as a count of nodes. One level of nesting is flattened."""
    items = returned.items() if isinstance(returned, Mapping) else getattr(returned, "__dict__", {}).items()
    items = returned._asdict().items() if hasattr(returned, "_asdict") else items
    numbers = {}
    for key, value in (item for item in items if item[0] not in Answer.model_fields):
        inner = {f"{key}.{name}": each for name, each in value.items()} if isinstance(value, Mapping) else {key: value}
        for name, number in inner.items():
            if isinstance(name, str) and name.isprintable() and isinstance(number, Real) and _is_finite(number):
                numbers[name[:_LONGEST_NAME]] = int(number) if isinstance(number, Integral) else float(number)
    return dict(islice(numbers.items(), _MOST_NUMBERS))


def _is_finite(number: Any) -> bool:
    return bool(abs(number) < 1e300)  # `math.isfinite` would raise for a huge integer


def _peak_bytes() -> int:
    """The high-water mark, which polling from outside can miss."""
    if sys.platform != "linux":
        return 0
    import resource

    # Our own ru_maxrss would count the memory of the process that started us.
    own = re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())
    return 1024 * max(int(own[1]) if own else 0, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)


class _Hosted:
    def __init__(self, candidate: Candidate, instance_path: Path, time_limit: float | None) -> None:
        self._candidate = candidate
        self._instance_path = instance_path
        self._time_limit = time_limit
        self.uses_engine = False

    def load(self) -> dict[str, Any]:
        candidate = self._candidate
        function = None
        solver = None
        modules = {}
        if candidate.kind == "command":
            function = _load_command(candidate, self._instance_path)
        elif candidate.kind == "function" or candidate.has_own_model:
            if candidate.has_own_model:
                import_pyomo()  # which reads the model
            sys.dont_write_bytecode = True  # a stale .pyc could hide an edit made within the same second
            before = set(sys.modules)
            function = load_function(candidate)
            modules = _files_of(sys.modules.keys() - before, candidate)
            _import_what_is_used(sys.modules.keys() - before)
        self.uses_engine = candidate.formulation == "exact" or "mesbench.exact.decomposition" in sys.modules
        self._solve: Any = function
        if candidate.solver:
            self._solve, self._formulate, solver = _load_method(candidate, self._time_limit, function)
        return {
            "ending": "ready",
            "solver": solver,
            "modules": modules,
            "leaves_out": [str(feature) for feature in getattr(function, "leaves_out", ())],
            "size_limit": {str(size): most for size, most in getattr(function, "size_limit", {}).items()},
        }

    def readied(self, instance: Instance) -> Instance:
        """Like an import, loading our kernels is not timed."""
        if self.uses_engine and self._time_limit:
            from mesbench.exact.compiled.warm_up import load_for

            load_for(instance)
            gc.freeze()
        return instance

    def solve(self, instance: Instance) -> dict[str, Any]:
        answer = _as_answer(returned := self._solve(instance)).to_dict()
        return {"ending": "answered", "answer": answer, "numbers": _own_numbers(returned)}

    def formulate(self, instance: Instance) -> dict[str, Any]:
        return {"ending": "answered", "model": self._formulate(instance)}


def _compile_engine(parent: Parent) -> None:
    """No call may have to wait for the compiler."""
    from mesbench.exact.compiled import cache

    if not all(map(cache.is_compiled, cache.GROUPS)):
        parent.reply({"ending": "uncompiled"})
        parent.request()  # the parent lifts its limits
        for group in cache.GROUPS:
            cache.wait_for(group)


def main() -> None:
    parent = Parent()
    candidate, time_limit = parent.request()
    if time_limit:
        os.environ["MESBENCH_TIME_LIMIT"] = str(time_limit)
    path = parent.folder / INSTANCE_FILE
    hosted = _Hosted(candidate, path, time_limit)
    with loading():
        loaded = _attempt(hosted.load)
        if loaded["ending"] == "ready" and hosted.uses_engine:
            _compile_engine(parent)
    parent.reply(loaded)
    while True:
        task = {"solve": hosted.solve, "formulate": hosted.formulate}[parent.request()]
        step = partial(task, hosted.readied(Instance.from_dict(_decoded(path.read_bytes()))))
        parent.reply({"ending": "loaded"})
        parent.request()  # the parent has started its clock
        parent.reply(_attempt(step) | {"peak_bytes": _peak_bytes(), "gurobi": "gurobipy" in sys.modules})


if __name__ == "__main__":
    main()
