"""Bringing a document of a released format up to the present one."""

from typing import Any

import numpy as np


def migrate(document: dict[str, Any], version: int) -> dict[str, Any]:
    if version == 1:
        _add_weights(document)
    return document


def _add_weights(document: dict[str, Any]) -> None:
    """Version 1 had no weights or baselines, and kept decayed totals only under a half-life."""
    sample = document["sample"]
    decays = document["settings"].get("half_life") is not None
    sample["sums"] = sample["decayed"] if decays else sample["counts"].astype(np.float64)
    sample["has_baseline"] = False
    if (rows := sample["rows"]) is not None:
        rows["numbers"] = {} if rows["targets"] is None else {"targets": rows["targets"]}
