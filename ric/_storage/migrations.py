"""Bringing a document of a released format up to the present one."""

from typing import Any

import numpy as np


def migrate(document: dict[str, Any], version: int) -> dict[str, Any]:
    if version == 1:
        _add_weights(document)
        _add_to_findings(document)
        _keep_reading(document)
    if version <= 2:
        _add_evidence(document.get("learner", document))
    return document


def _add_evidence(document: dict[str, Any]) -> None:
    """Before version 3 every weight was a count, and there were no groups, cohorts or notes."""
    document["parameters"]["weight_type"] = "count"
    if "settings" in document:
        document["settings"]["weight_type"] = "count"
    if sample := document.get("sample") or document.get("tally"):
        sample |= {"has_groups": False, "has_cohorts": False, "weight_type": "count"}
        sample["amounts"] = np.zeros(len(sample["labels"]))
    if document.get("findings"):
        document["findings"]["notes"] = []


def _add_weights(document: dict[str, Any]) -> None:
    """Version 1 had no weights or baselines, and kept decayed totals only under a half-life."""
    sample = document["sample"]
    decays = document["settings"].get("half_life") is not None
    sample["sums"] = sample["decayed"] if decays else sample["counts"].astype(np.float64)
    sample["has_baseline"] = False
    if (rows := sample["rows"]) is not None:
        rows["numbers"] = {} if rows["targets"] is None else {"targets": rows["targets"]}


def _add_to_findings(document: dict[str, Any]) -> None:
    """Any look at the patterns counted as handing them out, and the rest did not exist."""
    document["is_handed_out"] = document["findings"] is not None
    if document["findings"] is not None:
        document["findings"] |= dict.fromkeys(["split", "model", "product_ranges"])


def _keep_reading(document: dict[str, Any]) -> None:
    """Version 1 knew no order of categories, and converted no value to another kind."""
    document["sample"] |= {"orders": [], "reads_as_format_1": True}
    for coding in document["findings"]["codings"] if document["findings"] else ():
        if "cuts" not in coding:
            coding |= {"kind": None, "ordered": False}
