"""The result of many runs."""

from dataclasses import fields

from marketsim._experiments.findings import Findings


class Study(Findings):
    """What `compare`, `sweep` or `tune` found: its verdict, tables, charts and report."""


def as_study(findings: Findings) -> Study:
    """`findings`, with the public methods."""
    return Study(**{field.name: getattr(findings, field.name) for field in fields(Findings)})
