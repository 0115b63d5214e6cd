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
        _add_to_predictor(document.get("learner", document))
        if document["estimator"] == "PatternCounter":
            _add_to_counter(document)
        if document["estimator"] == "PatternStream":
            _add_tracker(document)
    if version <= 3:
        learner = document.get("learner", document)
        if sample := learner.get("sample") or learner.get("tally"):
            _add_roles(sample)
            if counts := (document.get("tracker") or document).get("counts"):
                _name_terms(counts, sample)
        if document["estimator"] == "PatternStream":
            _move_changes(document)
            _retire_watches(document["tracker"])
    return document


def _move_changes(document: dict[str, Any]) -> None:
    """Version 3 watched only the listed patterns, and knew less of each change."""
    document |= {"watch": "listed", "monitor": None, "changes": []}
    if (tracker := document["tracker"]) is None:
        return
    parts = tracker["changes"], tracker["change_rows"].tolist(), tracker["change_figures"].tolist()
    for (text, label), rows, (time, before, after) in zip(*parts, strict=True):
        figures = np.full(10, np.nan)
        figures[[1, 3, 4]] = time, before, after
        change = {"kind": "rate", "pattern": text, "items": None, "label": label, "trace": None}
        document["changes"].append(change | {"rows": rows, "figures": figures})


def _retire_watches(tracker: dict[str, Any] | None) -> None:
    """Of a version 3 watch's numbers, keep its rows since an alarm and its Allan variances.

    It had 16 numbers, and then 59 for each of 12 scales, which ended in the two overdispersions and
    the differences behind them. Those overlapped, and at most 64 counted.
    """
    if tracker is None:
        return
    watcher, tracker["watcher"], tracker["older_watches"] = tracker["watcher"], None, None
    if watcher is None:
        return
    states = watcher["states"]
    scales = states[:, 16:].reshape(len(states), 12, 59)
    counts = np.minimum(scales[..., -1], 64)
    tracker["older_watches"] = {
        "n_held": states[:, 15],
        "variation": {"dispersions": scales[..., -3], "freedoms": 0.55 * counts * (counts >= 6)},
        **{name: watcher[name] for name in ("starts", "block_rows")},
    }


def _add_roles(sample: dict[str, Any]) -> None:
    """Version 3 had a flag for each role, and no exposures."""
    flags = {"baselines": "has_baseline", "groups": "has_groups", "cohorts": "has_cohorts"}
    roles = [name for name, flag in flags.items() if sample.pop(flag)]
    sample["roles"] = roles + ["times"] * (sample["timeline"] is not None)
    sample |= {"exposures": np.zeros(len(sample["labels"])), "exposure_name": None}
    if fading := sample["fading"]:
        fading |= {name: np.insert(fading[name], 2, 0, axis=1) for name in ("sums", "waiting")}


def _name_terms(counts: dict[str, Any], sample: dict[str, Any]) -> None:
    """Version 3 knew its running sums by their places, and had no cubes and no extremes."""
    is_continuous, has_baseline = sample["target"] == "continuous", "baselines" in sample["roles"]
    is_relative = sample["weight_type"] == "relative"
    terms = ["w", "v", *["wy", "wyy", "wb"] * (is_continuous or has_baseline)]
    terms += ["wgg"] * has_baseline + ["vy", "vyy"] * (is_relative and is_continuous)
    terms += ["vg", "vgg"] * (is_relative and has_baseline)

    def with_more_terms(sums: np.ndarray) -> dict[str, np.ndarray]:
        named = dict(zip(terms, np.split(sums, len(terms), axis=2), strict=True))
        if has_baseline:
            named["wg"] = named["wy"] - named["wb"]
        # Counts had their squares only by weight. Under a half-life, variances fade faster.
        with np.errstate(all="ignore"):
            faded = np.nan_to_num(named["v"][..., :1] / named["w"][..., :1])
        return {"v" + name[1:]: faded * x for name, x in named.items() if name[0] == "w"} | named

    counts["extremes"] = np.array([-np.inf, np.inf])
    for name in "sums", "since":
        if counts[name] is not None:
            named = with_more_terms(counts[name])
            counts |= {name: np.dstack(list(named.values())), "terms": list(named)}


def _add_evidence(document: dict[str, Any]) -> None:
    """Before version 3 every weight was a count, and there were no groups, times or notes."""
    document["parameters"]["weight_type"] = "count"
    if "settings" in document:
        document["settings"]["weight_type"] = "count"
    if sample := document.get("sample") or document.get("tally"):
        sample |= {"has_groups": False, "has_cohorts": False, "weight_type": "count"}
        sample |= dict.fromkeys(["timeline", "fading", "target_name"]) | {"keeps_numberings": True}
        sample["amounts"] = np.full(len(sample["labels"]), np.nan)
    if document.get("findings"):
        document["findings"]["notes"] = []


def _add_to_predictor(document: dict[str, Any]) -> None:
    """Version 2 had no constraints and no review, and a regressor's weights were relative."""
    if document["estimator"] not in ("PatternClassifier", "PatternRegressor"):
        return
    is_regressor = document["estimator"] == "PatternRegressor"
    for name in "parameters", "settings":
        document[name]["monotonic_cst"] = None
        document[name]["weight_type"] = "auto" if is_regressor else "count"
    document["sample"]["weight_type"] = "relative" if is_regressor else "count"
    if document["findings"] and document["findings"]["model"]:
        document["findings"]["model"]["review"] = None


def _add_to_counter(document: dict[str, Any]) -> None:
    """Version 2 did not note whether there were weights, but the total tells."""
    document |= {"is_weighted": False, "clock": None, "waiting": None}
    if (counts := document["counts"]) is not None:
        _add_to_counts(counts, document["parameters"]["half_life"])
        document["is_weighted"] = bool(counts["sums"][-1, :, :2].sum() != counts["position"])


def _add_to_counts(counts: dict[str, Any], half_life: float | None) -> None:
    has_age = half_life and counts["position"]
    newest = (counts["position"] - 1) / half_life if has_age else None
    counts |= {"newest": newest, "registers": None}


def _add_tracker(document: dict[str, Any]) -> None:
    """Version 2 had another test for drift. Its counts go on, and the watches start anew."""
    learner, counts, refreshed = document["learner"], document["counts"], document["refreshed"]
    n_moments = len(document["history"])
    document["history"] = [[*entry, 0, entry[0]] for entry in document["history"]]
    figures = document["history_figures"]
    document["history_figures"] = np.hstack([figures, np.full((n_moments, 2), np.nan)])
    document |= {"tracker": None, "due_time": None, "times": [None, None]}
    if refreshed is None:
        return
    _add_to_counts(counts, learner["settings"]["half_life"])
    if learner["sample"]["has_baseline"]:
        counts |= {name: _with_squared_gaps(counts[name]) for name in ("sums", "since")}
    if learner["sample"]["weight_type"] == "relative":
        counts |= {name: _with_sandwich(counts[name]) for name in ("sums", "since")}
    started, drifted = np.nan_to_num(counts["watches"][:, :2].T).clip(0, 2**62).astype(np.int64)
    unknown = np.full(len(started), np.nan)
    marks = {"started": started, "start_time": unknown, "is_stale": drifted > 0}
    marks |= {"drifted": drifted * (drifted > refreshed), "drift_time": unknown}
    document["refreshed"] = [refreshed, None, *_all_rows_at_refresh(learner, refreshed)]
    document["tracker"] = {
        **{name: [] for name in ("retired", "retired_texts", "labels", "changes")},
        "marks": marks | {"dropped": np.zeros_like(started)},
        "counts": counts,
        "watcher": None,
        "recent": None,
        "change_rows": np.zeros((0, 4), np.int64),
        "change_figures": np.zeros((0, 3)),
    }


def _with_squared_gaps(sums: np.ndarray) -> np.ndarray:
    """As if the baseline had been the same in all rows of a class."""
    weight, _, target, square, baseline = np.moveaxis(sums[..., ::2], -1, 0)
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(square + baseline * (baseline - 2 * target) / weight)
    return np.dstack([sums, gaps, np.zeros_like(gaps)])


def _with_sandwich(sums: np.ndarray) -> np.ndarray:
    """A regressor's sums, as if its weights had had nothing to do with its target."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(sums[..., 2:3] / sums[..., 0:1])
    return np.dstack([sums, ratios * sums[..., 4:8]])


def _all_rows_at_refresh(learner: dict[str, Any], refreshed: int) -> tuple[float, float | None]:
    """Their weight and their mean, as far as the findings tell."""
    sample, findings = learner["sample"], learner["findings"]
    figures, total = findings["figures"], sample["sums"].sum()
    if learner["settings"]["half_life"] is None:
        total *= refreshed / sample["counts"].sum()
    if len(figures.get("count", ())) and figures["support"][0] > 0:
        total = figures["count"][0] / figures["support"][0]
    return float(total), findings["split"] and findings["split"]["center"]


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
