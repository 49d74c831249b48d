"""The former name of `Study`."""

from marketsim._experiments.study import Study

Findings = Study
