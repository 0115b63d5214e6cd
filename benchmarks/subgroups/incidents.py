"""Naming the causes of a video service's incidents: `python -m benchmarks.subgroups.incidents`."""

import numpy as np
import pandas as pd

import ric
from benchmarks.common import read_csv, report

COLUMNS = ["cdn", "bitrate", "device", "p2p", "isp", "platform", "gameid"]


def first_subgroup(segments: pd.DataFrame, has_baseline: bool, as_text: bool) -> np.ndarray:
    """Which segments it covers. Each is two weighted rows: viewers who stalled, and the rest."""
    X = segments[COLUMNS].dropna(axis=1, how="all")
    X = X.astype(str) if as_text else X
    weights = np.concatenate([segments["stalled"], segments["viewers"] - segments["stalled"]])
    earlier = segments["stalled_before"] / segments["viewers_before"]
    earlier = earlier.fillna(segments["stalled_before"].sum() / segments["viewers_before"].sum())
    finder = ric.SubgroupFinder(n_patterns=3, random_state=0).fit(
        pd.concat([X, X]),
        np.repeat([1, 0], len(X)),
        weights,
        np.tile(earlier, 2) if has_baseline else None,
    )
    table = finder.patterns_
    columns = pd.factorize(table["pattern"])[0][table["label"] == 1]
    return finder.transform(X).toarray()[:, columns[:1]].any(axis=1)


def segments_of(segments: pd.DataFrame, cause: str) -> np.ndarray:
    items = (item.split("=") for item in cause.split(" & "))
    return np.all(
        [segments[name].astype(str).str.removesuffix(".0") == value for name, value in items],
        axis=0,
    )


def measure(has_baseline: bool, as_text: bool) -> dict:
    causes, named = read_csv("incident_causes"), []
    for number, segments in read_csv("incidents").groupby("incident"):
        segments = segments[segments["viewers"] > 0]
        found = first_subgroup(segments, has_baseline, as_text)
        own = causes.loc[causes["incident"] == number, "cause"]
        named.append(any((found == segments_of(segments, cause)).all() for cause in own))
    settings = {"baseline": has_baseline, "codes read as": "text" if as_text else "numbers"}
    return settings | {"incidents": len(named), "first subgroup is a cause": sum(named)}


if __name__ == "__main__":
    report([measure(baseline, as_text) for as_text in (True, False) for baseline in (False, True)])
