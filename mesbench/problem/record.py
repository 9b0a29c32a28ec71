"""Frozen, validated records whose errors name the place."""

import reprlib
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetPydanticSchema, StrictBool, ValidationError
from pydantic_core import core_schema

from mesbench.problem.errors import InputError, suggestion

MAX_MAGNITUDE = 1e12
_ERRORS_SHOWN = 3


def _whole(value: Any) -> Any:
    """Let 3.0 and NumPy's integers pass as 3: many languages write them so."""
    if isinstance(value, int):
        return value
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return int(value) if whole else value


def _integer_schema(*_: Any) -> core_schema.CoreSchema:
    """A plain int needs no call into Python, and an instance can hold millions."""
    plain = core_schema.int_schema(strict=True)
    return core_schema.union_schema(
        [plain, core_schema.no_info_before_validator_function(_whole, plain)],
        mode="left_to_right",
        custom_error_type="int_type",
        serialization=core_schema.simple_ser_schema("int"),
    )


Integer = Annotated[int, GetPydanticSchema(_integer_schema)]
Flag = Annotated[StrictBool, BeforeValidator(lambda value: bool(value) if value in (0, 1) else value)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=MAX_MAGNITUDE)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Validate plain data. Raises InputError, naming the place and the cause.

        Args:
            data: The record as `json.load` gives it.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(_describe(error, cls, data)) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON, with the defaults written out."""
        return self.model_dump(mode="json")

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        fields = {field.alias or name: getattr(self, name) for name, field in type(self).model_fields.items()}
        return self.from_dict(fields | changes)

    def __str__(self) -> str:
        return repr(self)


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def briefly(value: Any) -> str:
    """A `repr` that is cut short if it is long."""
    shortener = reprlib.Repr()
    shortener.maxstring = 50
    shortener.maxtuple = 20
    return shortener.repr(value)


def require_unique(ids: Iterable[int], place: str) -> None:
    """`place` holds `{}` where the position goes."""
    seen = set()
    for position, element in enumerate(ids):
        if element in seen:
            raise ValueError(f"{place.format(position)}: duplicate id {element}")
        seen.add(element)


def _describe(error: ValidationError, record: type[Record], data: Any) -> str:
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    found = sorted(error.errors(include_url=False), key=lambda item: item["type"] != "extra_forbidden")
    failed = {item["loc"][:depth] for item in found for depth in range(len(item["loc"]))}
    found = [item for item in found if not (item["type"] == "too_short" and item["loc"] in failed)]
    lines = []
    for item in found[:_ERRORS_SHOWN]:
        place = _place(item["loc"], data)
        cause = _cause(item, record)
        lines.append(f"{place}: {cause}" if place else cause)
    if len(found) > _ERRORS_SHOWN:
        lines.append(f"and {len(found) - _ERRORS_SHOWN} more")
    return "; ".join(lines)


def _place(location: tuple[int | str, ...], data: Any) -> str:
    path = ""
    owner = ""
    for step in location:
        path += f"[{step}]" if isinstance(step, int) else f".{step[:40]}"
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(data, Mapping) and type(data.get("id")) is int:
            owner = f" (id {data['id']})"
    return path.lstrip(".") + owner


def _cause(item: Any, record: type[Record]) -> str:
    match item["type"]:
        case "extra_forbidden":
            schema = record.model_json_schema()
            parts = (schema, *schema.get("$defs", {}).values())
            keys = {key for part in parts for key in part.get("properties", ())} - {item["loc"][-1]}
            return "unknown key" + suggestion(str(item["loc"][-1]), keys)
        case "missing":
            return "missing"
        case "value_error":
            return str(item["ctx"]["error"])
        case "too_short":
            return "must not be empty"
        case "too_long":
            return f"more than the limit of {item['ctx']['max_length']:,} entries"
        case "model_type" | "dict_type":
            expected = "should be an object"
        case "tuple_type" | "list_type":
            expected = "should be a list"
        case _:
            expected = item["msg"].removeprefix("Input ")
    return f"{expected}, not {reprlib.repr(item['input'])}"
