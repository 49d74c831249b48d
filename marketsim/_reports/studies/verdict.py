"""A study's answer, in a few plain sentences."""

from marketsim._experiments.study import Study
from marketsim._experiments.yardsticks import YARDSTICKS
from marketsim._reports.studies.comparisons import comparison_verdict
from marketsim._reports.studies.phrases import listed
from marketsim._reports.studies.sweeps import sweep_verdict
from marketsim._reports.studies.tuning import tuning_verdict


def verdict(study: Study) -> str:
    """What the study shows, how surely, and what a reader might miss."""
    answer = {"compare": comparison_verdict, "sweep": sweep_verdict, "tune": tuning_verdict}
    return " ".join(filter(None, [*answer[study.kind](study), _failures(study)]))


def _failures(study: Study) -> str:
    failures = study.failures
    if failures.empty:
        return ""
    counts = failures["strategy"].value_counts(sort=False)
    names = listed(f"{'the ' * (who in YARDSTICKS)}{who} ({n:,})" for who, n in counts.items())
    return f"Some runs failed and are left out: {names}."
