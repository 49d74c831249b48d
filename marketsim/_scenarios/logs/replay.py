"""The log that a scenario names, and the market that it is assumed to have."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from marketsim._base.errors import InputError
from marketsim._model.market import HARD_RULES
from marketsim._model.rule_sets.rule_set import RuleSet
from marketsim._readers.columns.roles import NoRatingError
from marketsim._readers.log import Log, read_log
from marketsim._readers.logs.attributes import attribute_name
from marketsim._readers.options import log_options
from marketsim._scenarios.keys import Keys

CITY_SPEED = 5.0
"""Metres a second: 18 km/h as the crow flies, a usual pace for a car in a city."""

_RIDE_MARKET = {
    "patience": {"driver": 600, "passenger": 300},
    "penalty": {"driver": 300, "passenger": 900},
}
_RATING_POINT_COST = 0.1
_PLAYER_PENALTY = 600


def read_scenario_log(keys: Mapping[str, Any], given: Keys) -> Log:
    """The log that the `[log]` table names. Under a rule set, the set says what the rating is."""
    if not isinstance(keys.get("path"), str):
        raise InputError("log needs the key 'path'.")
    values = {name: value for name, value in keys.items() if name != "path" and value is not None}
    options, rules = log_options(values), _rule_set(given)
    if rules is None or options.columns.keys() & {"rating", "x"}:
        return read_log(keys["path"], options)

    def with_rating(label: str) -> Log:
        columns = options.columns | {"rating": label}
        return read_log(keys["path"], options.model_copy(update={"columns": columns}))

    try:
        log = read_log(keys["path"], options)
    except NoRatingError:
        log = with_rating("")
    for label, role in log.columns.items():
        if role != "x" and attribute_name(label) == (rules.rating or "").lower():
            return with_rating(label)
    return log


def one_queue(log: Log, name: object, given: Keys) -> Log:
    """The queue with this name or, of several that no rule keeps apart, the busiest.

    Its assumptions include those of `assumed_keys` that a reader of the figures must know.
    """
    queues, notes = list(log.queue_sizes()), []
    if name is not None:
        if not queues:
            raise InputError("The log has no queues for --queue. Name them: --column queue=NAME.")
        log = log.queue(str(name))
    elif len(queues) > 1 and not _has_a_rule_on_queues(log, given):
        notes.append(f"Of {len(queues)} queues, this is the busiest: {queues[0]} (--queue).")
        log = log.queue(queues[0])
    if _lacks_a_penalty(log, given):
        notes.append(
            "Hard rules may leave a player without a match. That is taken to cost as much as "
            f"{_PLAYER_PENALTY} s of waiting (--set market.penalty=...)."
        )
    return replace(log, assumptions=[*log.assumptions, *notes])


def assumed_keys(log: Log, given: Keys) -> Keys:
    """The `[space]` and `[market]` keys that fit the log, for those that `given` leaves out."""
    columns = log.arrivals.columns
    market: Keys = {"two_sided": "side" in columns}
    if "lon" in columns:
        space: Keys = {"kind": "geographic"}
        if boundary := _table(given, "log").get("boundary"):
            space["boundary"] = boundary
        if len(log.arrivals):
            space["centre"] = log.arrivals[["lon", "lat"]].median().round(3).tolist()
        on_streets = _table(given, "space").get("kind") == "streets"
        market["distance_cost"] = 1.0 if on_streets else 1 / CITY_SPEED
        if market["two_sided"]:
            market |= _RIDE_MARKET
    elif "y" in columns:
        space = {"kind": "euclidean"}
    elif "point" in columns:
        space = {"kind": "finite"}
    else:
        space = {"kind": "line"}
        market["distance_cost"] = _RATING_POINT_COST
    if _lacks_a_penalty(log, given):
        market["penalty"] = _PLAYER_PENALTY
    if log.seats > 2 and not given.get("rule_set") and "group_size" not in _table(given, "market"):
        teams = log.arrivals["played_team"].nunique() if "played_team" in columns else 1
        market |= {
            "group_size": log.seats,
            "teams": 1 if log.seats % max(teams, 1) else max(teams, 1),
        }
    return {"space": space, "market": market}


def _table(given: Keys, name: str) -> Keys:
    table = given.get(name)
    return table if isinstance(table, dict) else {}


def _rule_set(given: Keys) -> RuleSet | None:
    source = given.get("rule_set")
    if source is None:
        return None
    return RuleSet.load(source) if isinstance(source, str) else RuleSet(source)


def _lacks_a_penalty(log: Log, given: Keys) -> bool:
    market = _table(given, "market")
    has_rules = given.get("rule_set") or any(
        market.get(key) not in (None, []) for key in HARD_RULES
    )
    is_rides = "lon" in log.arrivals and "side" in log.arrivals
    return bool(has_rules) and "penalty" not in market and not is_rides


def _has_a_rule_on_queues(log: Log, given: Keys) -> bool:
    """Then the queues share one matchmaker, and the rule decides who may meet."""
    same, rules = _table(given, "market").get("same"), _rule_set(given)
    names = [*(same if isinstance(same, list) else [same]), *(rules.attributes if rules else ())]
    own = {attribute_name(label) for label, role in log.columns.items() if role == "queue"}
    return any(str(name).lower() in {"queue", *own} for name in names)
