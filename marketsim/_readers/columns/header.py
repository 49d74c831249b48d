"""A table's columns, while each is being given its role."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from marketsim._base.errors import InputError
from marketsim._readers.cells.labels import plain_name
from marketsim._readers.columns.sample import Kind, Sample
from marketsim._readers.notes import Notes
from marketsim._readers.options import LogOptions

# Words of a label that say which end of a trip it is about.
START = r"pick\w*|pu|start\w*|begin\w*|depart\w*|orig\w*|from|source|src|board\w*|o|1"
END = (
    r"drop\w*|dest\w*|dst|end(ed|ing|time|date|l[aon]\w*)?|stop\w*|finish\w*|complet\w*|return\w*"
    r"|alight\w*|arriv\w*|to|do|off|d|2"
)


@dataclass
class Header:
    samples: Sequence[Sample]
    options: LogOptions
    notes: Notes
    roles: dict[str, Sample] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    """The roles that the user has filled, or left unused."""
    ignored: list[Sample] = field(default_factory=list)

    @property
    def is_missing(self) -> bool:
        """Whether the file has no header, so that the labels are positions."""
        return all(sample.label == str(sample.position + 1) for sample in self.samples)

    def free(self, *kinds: Kind) -> list[Sample]:
        """The columns without a role; of these kinds, if any are given."""
        taken = [*self.roles.values(), *self.ignored]
        return [s for s in self.samples if s not in taken and (not kinds or s.kind in kinds)]

    def is_open(self, *roles: str) -> bool:
        """Whether none of these roles has a column, or was left unused on purpose."""
        return not any(role in self.roles or role in self.given for role in roles)

    def offer(self, role: str, candidates: Sequence[Sample]) -> None:
        """Give an open role to the first candidate."""
        if candidates and self.is_open(role):
            self.roles[role] = candidates[0]

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has a column."""
        return any(role in self.roles for role in roles)

    def doubt(self, sample: Sample, cause: str, flags: str) -> InputError:
        """The error for a column that cannot be passed over, and cannot be used on a guess."""
        return self.notes.error(
            f"the column {sample.quote()} {cause}. Use it with {flags}, "
            f"or pass it over with --ignore {argument(sample)}."
        )


def argument(sample: Sample) -> str:
    """The label as a flag takes it, without the need for quotation marks."""
    return sample.label if sample.label.isidentifier() else plain_name(sample.label)
