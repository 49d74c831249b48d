"""The figures that limits on groups bear on, such as `p95_wait[role=tank]` or `max_wait[hour]`."""

import operator
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from marketsim._base.errors import unknown_name
from marketsim._experiments.groups.columns import Column
from marketsim._experiments.groups.figures import FIGURES, figures_by
from marketsim._experiments.groups.groupings import Grouping, column, grouping
from marketsim._model.market import PASSENGER
from marketsim._scenarios.plan import Plan

_FORM = re.compile(r"(?P<figure>\w+)\[(?P<by>[^<>=]*)(?P<sign>[<>]=?|=|)(?P<value>.*)\]")
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SERVED = "served_share"


class GroupFigure:
    """One figure, of the requests that a test picks or of each group of a grouping."""

    def __init__(
        self, name: str, shown: Mapping[str, Grouping], plan: Plan, sample: pd.DataFrame
    ) -> None:
        """A grouping that is `shown` in the study is used as it is there."""
        parts = _FORM.fullmatch(name)
        assert parts, "parse_limits gives no other form"
        self.name = name
        self._figure, by, self._sign, value = (part.strip() for part in parts.groups())
        if self._figure not in (*FIGURES, _SERVED):
            raise unknown_name("figure of a group:", self._figure, [*FIGURES, _SERVED])
        self._value: float | str = value
        if self._sign in _SIGNS:
            self._grouping: Grouping = column(by, plan, sample)
            self._value = self._grouping.edge(value, sample)
            return
        self._grouping = shown.get(by.lower()) or grouping(by, plan, sample)
        groups = self._grouping.groups(sample)
        if self._sign and value.lower() not in groups.categories.str.lower():
            if isinstance(self._grouping, Column) and self._grouping.edges is not None:
                self._grouping = column(by, plan, sample)
                groups = self._grouping.groups(sample)
            known = groups.remove_unused_categories().categories
            # What the match decides, such as the region, is not among the arrivals.
            if len(known) > 1 and value.lower() not in known.str.lower():
                raise unknown_name(f"{by} in {name}:", value, known[:50])

    def of(self, requests: pd.DataFrame) -> dict[str, float]:
        """Under its name; or for a whole grouping, under a name for each group."""
        if "side" in requests and self._grouping.name != "side":
            requests = requests[requests["side"] == PASSENGER]
        names = [self.name]
        if isinstance(self._grouping, Column) and self._sign in _SIGNS:
            codes = ~_SIGNS[self._sign](self._grouping.numbers(requests), self._value)
        else:
            groups = self._grouping.groups(requests).remove_unused_categories()
            codes = groups.codes
            if self._sign:
                codes = (groups.categories.str.lower() != str(self._value).lower())[codes]
            else:
                names = [f"{self.name[:-1]}={group}]" for group in groups.categories]
        figures = figures_by(codes.astype(np.int64), len(names) + 1, requests)
        figures[_SERVED] = 1 - figures["unserved_share"][0], figures["unserved_share"][1]
        if self._figure not in figures:
            raise unknown_name("figure in this market:", self._figure, figures)
        return dict(zip(names, figures[self._figure][0].tolist(), strict=False))
