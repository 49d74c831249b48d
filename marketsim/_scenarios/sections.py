"""Checked tables of keys, with errors that name the key at fault."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from marketsim._base.errors import InputError, refuse_unknown_keys
from marketsim._base.limits import MAX_REQUESTS

Number = Annotated[float, Field(strict=True, gt=-1e100, lt=1e100)]
NonNegative = Annotated[float, Field(strict=True, ge=0, lt=1e100)]
Positive = Annotated[float, Field(strict=True, gt=0, lt=1e100)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_REQUESTS)]
Table = dict[str, Any]


class Section(BaseModel):
    """A table whose unknown keys get the nearest known one as a suggestion."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping):
            refuse_unknown_keys("key", keys, cls.model_fields)
        return keys


SectionType = TypeVar("SectionType", bound=Section)


def validated(section: type[SectionType], keys: Any, prefix: str = "") -> SectionType:
    """`keys` as a `section`, or an `InputError` that names the key at fault."""
    try:
        return section.model_validate(keys)
    except ValidationError as error:
        # A key with two allowed forms fails once for each; the deeper failure is the telling one.
        fault = max(error.errors(), key=lambda e: (not e["type"].endswith("_type"), len(e["loc"])))
    where = ".".join(filter(None, [prefix, *_path_in(keys, fault["loc"])]))
    if fault["type"] == "value_error":
        raise InputError(f"{where}: " * bool(where) + str(fault["ctx"]["error"]))
    if fault["type"] == "missing":
        raise InputError(f"{where or 'The scenario'} needs the key '{fault['loc'][-1]}'.")
    expected = "It should be a table" if fault["type"] == "model_type" else fault["msg"]
    raise InputError(f"{where} is {fault['input']!r:.60}. {expected.replace('Input', 'It')}.")


def _path_in(keys: Any, location: tuple[int | str, ...]) -> list[str]:
    """The steps of a pydantic location that are keys or positions, not names of types."""
    path = []
    for step in location:
        is_position = isinstance(keys, list) and isinstance(step, int) and step < len(keys)
        if is_position or (isinstance(keys, Mapping) and step in keys):
            keys = keys[step]
            path.append(str(step))
    return path
