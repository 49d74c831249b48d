"""What a user may say about a log: the `[log]` table of a scenario, and the flags of `replay`."""

import datetime as dt
from collections.abc import Mapping
from pathlib import PurePath
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from marketsim._base.errors import InputError, unknown_name


class LogOptions(BaseModel):
    """Each field is one flag: `date_order` is `--date-order`. Its description is the help."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    columns: dict[str, str] = Field(
        default_factory=dict,
        description="Name a column, as role=name, such as time=joined. role= leaves a role unused.",
    )
    ignore: list[str] = Field(default_factory=list, description="Columns to pass over.")
    join_event: str | None = Field(
        default=None, description="The value of the event column that stands for a new request."
    )
    zones: str | None = Field(
        default=None, description="A file of polygons, for trips that give zone ids."
    )
    zone_id: str | None = Field(
        default=None, description="The column of the zone file that holds the ids."
    )
    boundary: str | None = Field(
        default=None, description="A file of polygons. Only what lies inside them is kept."
    )
    start: str | None = Field(
        default=None, description="Keep from this time: '2016-03-10 07:30', 07:30, or seconds."
    )
    end: str | None = Field(
        default=None, description="Keep up to just before this time, written like --start."
    )
    queue: str | None = Field(
        default=None, description="Keep one queue: a PGN time control, or a queue column's value."
    )
    sheet: str | None = Field(default=None, description="The sheet of a workbook, by name.")
    encoding: str | None = Field(default=None, description="The text encoding, such as cp1251.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in dates like 01/02/2024."
    )
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "excel", "ticks"] | None = Field(
        default=None, description="The unit of times written as numbers; excel is serial days."
    )
    duration_unit: Literal["s", "ms", "us", "ns", "min", "h"] | None = Field(
        default=None, description="The unit of a column of trip durations or of waits."
    )
    timezone: str | None = Field(
        default=None, description="The log's time zone, such as America/New_York or UTC."
    )
    crs: str | None = Field(
        default=None, description="The coordinates' reference system, such as EPSG:2263."
    )
    swap_lon_lat: bool = Field(
        default=False, description="The longitude columns hold latitudes, and the reverse."
    )
    keep_strays: bool = Field(
        default=False,
        description="Keep rows far from the rest in time or place, very long trips, "
        "and drop-offs after the last pickup.",
    )
    skip_bad_rows: bool = Field(
        default=False, description="Set aside and count a queue log's bad rows instead of stopping."
    )
    supply: float = Field(
        default=1.0, gt=0, description="Drivers per passenger, for a file of pickups only."
    )
    join_window: float = Field(
        default=10.0,
        ge=0,
        le=86_400,
        description="Games: each player joins up to this many seconds before the game starts.",
    )
    keep_tournaments: bool = Field(default=False, description="Games: keep tournament games too.")

    @field_validator(
        "zones", "boundary", "start", "end", "queue", "sheet", "crs", "join_event", mode="before"
    )
    @classmethod
    def _as_text(cls, value: object) -> object:
        """TOML and Python give dates, numbers and paths where the command line gives text."""
        written = isinstance(value, dt.date | dt.time | int | float | PurePath)
        return str(value) if written and not isinstance(value, bool) else value

    @field_validator("columns", mode="before")
    @classmethod
    def _positions_as_text(cls, value: object) -> object:
        if not isinstance(value, Mapping):
            return value
        return {role: cls._as_text(name) for role, name in value.items()}

    @field_validator("ignore", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        return [
            cls._as_text(name) for name in (value if isinstance(value, list | tuple) else [value])
        ]


def log_options(values: Mapping[str, object]) -> LogOptions:
    """The options with these values, or an `InputError` that names the key at fault."""
    for key in values:
        if key not in LogOptions.model_fields:
            raise unknown_name("log option", key, LogOptions.model_fields)
    try:
        return LogOptions.model_validate(dict(values))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]} is {first['input']!r}. {first['msg']}.") from None
