"""What `marketsim reproduce` prints and saves."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from marketsim._base.files import whole_folder
from marketsim._base.version import FORMAT_VERSION
from marketsim._experiments.theorems.claims import STANDARD_ERRORS, Check, Theorem
from marketsim._reports.summary import Block

_DOTS_AN_INCH = 200


def heading(theorem: Theorem) -> str:
    """Its name and its claim, to stand above its block."""
    return f"{theorem.name}{' (reconstructed)' * theorem.is_reconstructed}: {theorem.claim}"


def block(theorem: Theorem) -> Block:
    """For each quantity, every check that disagrees, or else the one that matters most."""
    by_quantity: dict[str, list[Check]] = {}
    for check in theorem.checks:
        by_quantity.setdefault(check.quantity, []).append(check)
    rows = [["Quantity", "Case", "Claimed", "Measured", "Agrees"]]
    for checks in by_quantity.values():
        agreeing = f"{sum(check.agrees for check in checks)} of {len(checks)}"
        for check in [check for check in checks if not check.agrees] or [_most_telling(checks)]:
            margin = f" ± {check.tolerance:.2g}" if check.tolerance else ""
            claimed, measured = f"{check.relation} {check.claimed:.6g}", f"{check.measured:.6g}"
            verdict = f"yes, {agreeing}" if check.agrees else "NO"
            rows.append([check.quantity, check.case, claimed, measured + margin, verdict])
    return rows


def sections(theorems: Sequence[Theorem]) -> list[str | Block]:
    """All that the terminal shows, in order: paragraphs, and blocks. The verdict comes last."""
    parts: list[str | Block] = []
    for theorem in theorems:
        if theorem.paper not in parts:
            parts.append(theorem.paper)
        parts += [heading(theorem), block(theorem), *filter(None, [theorem.note])]
    return [*parts, *remarks(theorems)]


def remarks(theorems: Sequence[Theorem]) -> list[str]:
    """How to read the blocks, and the verdict."""
    checks = sum(len(theorem.checks) for theorem in theorems)
    failed = [f"{t.name} of {t.paper.rpartition(', ')[0]}" for t in theorems if not t.agrees]
    return [
        "For a bound, a row shows the case nearest to failing; for an equation, the last. "
        f"A mean over random runs may be off by {STANDARD_ERRORS} standard errors (±). "
        "A reconstructed claim's formulas were worked out from the paper's prose and proofs.",
        f"{len(failed)} of {len(theorems)} claims disagree with the runs: {'; '.join(failed)}."
        if failed
        else f"All {len(theorems)} claims agree with the runs, in {checks} checks.",
    ]


def as_dict(theorems: Sequence[Theorem]) -> dict[str, Any]:
    """Everything, as values that JSON can hold. A number that is not finite is None."""
    entries = [
        asdict(theorem)
        | {
            "agrees": theorem.agrees,
            "checks": [asdict(check) | {"agrees": check.agrees} for check in theorem.checks],
        }
        for theorem in theorems
    ]
    agrees = all(theorem.agrees for theorem in theorems)
    return {"format_version": FORMAT_VERSION, "agrees": agrees, "theorems": _plain(entries)}


def save(theorems: Sequence[Theorem], folder: str | Path) -> list[Path]:
    """Write theorems.csv, theorems.json and ratios.png, all or none, and return their paths."""
    from marketsim._reports.theorem_plot import ratios_figure

    names = ("theorems.csv", "theorems.json", "ratios.png")
    with whole_folder(folder) as draft:
        table, everything, plot = (draft / name for name in names)
        # With the mark, spreadsheets read the Greek letters.
        _table(theorems).to_csv(table, index=False, encoding="utf-8-sig")
        everything.write_text(json.dumps(as_dict(theorems), indent=1), encoding="utf-8")
        ratios_figure(theorems).savefig(plot, dpi=_DOTS_AN_INCH, facecolor="white")
    return [Path(folder) / name for name in names]


def _most_telling(checks: list[Check]) -> Check:
    return checks[-1] if checks[-1].relation == "=" else min(checks, key=lambda check: check.room)


def _table(theorems: Sequence[Theorem]) -> pd.DataFrame:
    # In words, since a spreadsheet takes a cell that begins with = for a formula.
    words = {"=": "equals", "≤": "at most", "≥": "at least"}
    return pd.DataFrame(
        {"paper": t.paper, "theorem": t.name, "claim": t.claim, "reconstructed": t.is_reconstructed}
        | asdict(check)
        | {"relation": words[check.relation], "agrees": check.agrees}
        for t in theorems
        for check in t.checks
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
