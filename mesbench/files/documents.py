"""JSON documents: instances, answers, results, and the data that ships with the package."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from mesbench.files.text import MB, read_bytes, write_text
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import Instance

MAX_JSON_BYTES = 1_000 * MB

_ENCODER = json.JSONEncoder(allow_nan=False)
_PACKAGE = Path(__file__).parent.parent
# A wheel holds the data inside the package; a checkout holds it beside the package.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent


def parse_json(text: str | bytes) -> Any:
    """Like `json.loads`, but refusing repeated keys."""

    def build(pairs: list[tuple[str, Any]]) -> Any:
        built = dict(pairs)
        if len(built) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            owner = f"the object with id {built['id']!r}" if "id" in built else "one object"
            raise InputError(f"the key {key!r} appears twice in {owner}")
        return built

    try:
        return json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: not JSON in UTF-8, UTF-16 or UTF-32; if it is JSON, save it as UTF-8") from None
    except RecursionError:
        raise InputError("invalid JSON: nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("invalid JSON: a number has too many digits") from None


def read_json(path: Path) -> Any:
    """JSON is Unicode by its standard, so no code page is guessed."""
    data = read_bytes(path, MAX_JSON_BYTES)
    with located(path):
        if not data or data.isspace():
            raise InputError("the file is empty")
        return parse_json(data)


def read_instance(path: Path) -> Instance:
    if path.suffix.lower() in (".m", ".mat", ".raw", ".rawx", ".aux", ".epc"):
        raise InputError(f"{path}: a case file, not an instance; `mesbench build` makes one from it")
    data = read_json(path)
    with located(path):
        if isinstance(data, dict) and "islands" in data:
            raise InputError("a certificate, not an instance; give the instance first")
        if isinstance(data, dict) and data.get("_class") == "pandapowerNet":
            raise InputError("a case file, not an instance; `mesbench build` makes one from it")
        if isinstance(data, dict) and not {"format", "grid"} & data.keys():
            raise InputError("not an instance: it has no 'format' and no 'grid'")
        return Instance.from_dict(data)


def format_json(data: Any, indent: str = "") -> str:
    """JSON with one line for each bus, branch, scenario or other small record."""
    inner = indent + " "
    if isinstance(data, dict) and data and (not indent or any(map(_is_nested, data.values()))):
        lines = [f"{inner}{json.dumps(str(key))}: {format_json(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list | tuple) and _is_nested(data):
        return "[\n" + ",\n".join(inner + format_json(item, inner) for item in data) + f"\n{indent}]"
    return _ENCODER.encode(data)


def _is_nested(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], dict)
    return isinstance(value, dict)


def as_plain(data: Any) -> Any:
    """As it would be read back from a file: with lists for tuples, and without NumPy's types."""
    return json.loads(json.dumps(data))


def write_json(path: Path, data: Any) -> None:
    write_text(path, format_json(data) + "\n")
