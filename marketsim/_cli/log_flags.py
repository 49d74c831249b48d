"""The flags that say how to read a log."""

from dataclasses import dataclass
from typing import Annotated, Any

from marketsim._cli.flags import flag


def _log_flag(help_text: str, metavar: str | None = None, *names: str) -> Any:
    return flag(help_text, metavar, *names, panel="Reading a log")


@dataclass(frozen=True)
class LogFlags:
    """The keys of a scenario's `[log]` table."""

    columns: Annotated[
        list[str] | None,
        _log_flag("Name a column, such as time=joined. Repeatable.", "ROLE=NAME", "--column"),
    ] = None
    ignore: Annotated[list[str] | None, _log_flag("Pass over a column. Repeatable.", "NAME")] = None
    start: Annotated[
        str | None, _log_flag("Keep from '2016-03-10 07:30', 07:30, or seconds.", "TIME")
    ] = None
    end: Annotated[str | None, _log_flag("Keep up to just before this time.", "TIME")] = None
    boundary: Annotated[str | None, _log_flag("Keep what is inside these polygons.", "FILE")] = None
    zones: Annotated[str | None, _log_flag("Polygons, for trips by zone id.", "FILE")] = None
    zone_id: Annotated[str | None, _log_flag("The zone file's column of ids.", "NAME")] = None
    queue: Annotated[str | None, _log_flag("Keep one queue or time control.", "NAME")] = None
    supply: Annotated[
        float | None, _log_flag("Drivers per passenger, for a file of pickups.", "RATIO")
    ] = None
    sheet: Annotated[str | None, _log_flag("The sheet of a workbook.", "NAME")] = None
    encoding: Annotated[str | None, _log_flag("The text encoding, such as cp1251.", "NAME")] = None
    decimal: Annotated[str | None, _log_flag("The decimal mark: . or ,", "MARK")] = None
    date_order: Annotated[str | None, _log_flag("dmy, mdy or ymd.", "ORDER")] = None
    time_unit: Annotated[
        str | None, _log_flag("s, ms, us, ns, min, h, excel or ticks.", "UNIT")
    ] = None
    duration_unit: Annotated[
        str | None, _log_flag("Of durations or waits, such as min.", "UNIT")
    ] = None
    join_event: Annotated[str | None, _log_flag("The event that is a new request.", "VALUE")] = None
    timezone: Annotated[str | None, _log_flag("Such as America/New_York.", "ZONE")] = None
    crs: Annotated[str | None, _log_flag("Of the coordinates, such as EPSG:2263.", "CODE")] = None
    join_window: Annotated[
        float | None, _log_flag("How long before a game its players join.", "SECONDS")
    ] = None
    swap_lon_lat: Annotated[
        bool | None, _log_flag("Longitude and latitude are swapped.", None, "--swap-lon-lat")
    ] = None
    keep_strays: Annotated[
        bool | None,
        _log_flag("Keep rows far from the rest in time or place.", None, "--keep-strays"),
    ] = None
    skip_bad_rows: Annotated[
        bool | None, _log_flag("Count a queue log's bad rows and go on.", None, "--skip-bad-rows")
    ] = None
    keep_tournaments: Annotated[
        bool | None, _log_flag("Keep tournament games too.", None, "--keep-tournaments")
    ] = None
