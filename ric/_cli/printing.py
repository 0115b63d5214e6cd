"""Print a model's patterns as a table, as CSV or as JSON."""

import json
import math
import sys
import warnings
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

import ric
from ric._estimators.base import PatternEstimator
from ric._files.safe_text import for_spreadsheet, for_terminal
from ric._patterns.text import number_text, percent_text, range_text
from ric._table.scales import open_ends, scale_of_value


def print_patterns(
    model: PatternEstimator, patterns: pd.DataFrame, target: str | None, options: Namespace
) -> None:
    form, is_explaining = options.format, options.command == "explain"
    if form != "table":
        text = _as_csv(patterns) if form == "csv" else _as_json(patterns)
        if is_explaining and patterns.empty:
            warnings.warn(_nothing_found(model, options), stacklevel=1)
    else:
        lines = (
            _subgroup_lines(model, patterns, options)
            if is_explaining
            else _pattern_lines(model, patterns, target)
        )
        text = "".join(for_terminal(line) + "\n" for line in lines)
    # Programs get UTF-8 whatever the locale; people get what their screen can show.
    for_people = form == "table" or sys.stdout.isatty()
    encoding = sys.stdout.encoding if for_people else "utf-8"
    sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


def _nothing_found(model: PatternEstimator, options: Namespace) -> str:
    subject = options.target if options.label is None else f"{options.target} = {options.label}"
    against = "the rest" if options.baseline is None else options.baseline
    return (
        f"In {_count(model.n_samples_seen_, 'row')}, no subgroup differs in {subject} from "
        f"{against} by more than chance."
    )


def _sampling_lines(model: PatternEstimator) -> list[str]:
    """A count that was scaled up would otherwise pass for an exact one."""
    n_kept = sum(map(len, model._fitted.compacted(model._workers()).chunks))
    if n_kept == model.n_samples_seen_:
        return []
    return [f"Estimated from a random sample of {_count(n_kept, 'row')}; see --sample-size."]


def _subgroup_lines(
    model: PatternEstimator, patterns: pd.DataFrame, options: Namespace
) -> list[str]:
    if patterns.empty:
        return [_nothing_found(model, options), *_sampling_lines(model)]
    seen = _count(model.n_samples_seen_, "row")
    if options.weight is not None:
        seen += f" that stand for {model._fitted.reservoir.total:,.0f}"
    lines = [f"{seen}, {_count(len(patterns), 'subgroup')}", *_sampling_lines(model)]
    is_mean = "mean" in patterns
    figure, show = ("mean", number_text) if is_mean else ("confidence", percent_text)
    lists = list(zip(model.class_prior_, model.classes_, strict=True))
    # The rarer class is usually the one of interest.
    for prior, label in lists if is_mean else sorted(lists, key=lambda pair: pair[0]):
        if (rows := patterns[patterns["label"] == label]).empty:
            continue
        heading = f"{options.target} = {label} ({percent_text(prior)} of rows)"
        if is_mean:
            overall = (rows["mean"] - rows["excess"] / rows["count"]).iloc[0]
            heading = f"{options.target} is {label}"
            heading += "" if "expected" in rows else f" (mean {number_text(overall)} in all rows)"
        bounds = zip(rows[f"{figure}_low"], rows[f"{figure}_high"], strict=True)
        figures = {
            "rows": [f"{count:,.0f}" for count in rows["count"]],
            "mean" if is_mean else "rate": list(map(show, rows[figure])),
            "95% interval": [f"{show(low)} to {show(high)}" for low, high in bounds],
        }
        if "expected" in rows:
            figures["expected"] = list(map(show, rows["expected"]))
        elif not is_mean:
            figures["lift"] = [f"{lift:.2f}" for lift in rows["lift"]]
        figures["p-value"] = [f"{p:.1g}" if p >= 1e-9 else "<1e-09" for p in rows["p_value"]]
        lines += ["", heading, *_align(figures, rows["pattern"])]
    return lines


def _pattern_lines(
    model: PatternEstimator, patterns: pd.DataFrame, target: str | None
) -> list[str]:
    lines = [f"{_count(model.n_samples_seen_, 'row')}, {_count(len(patterns), 'pattern')}"]
    labels = [_heading(target, label) for label in patterns["label"]]
    headings = (_heading(target, label) for label in model.classes_)
    priors = dict(zip(headings, model.class_prior_, strict=True))
    for label in dict.fromkeys(labels):
        lines.append("")
        if target is not None:
            share = f" ({percent_text(priors[label])} of rows)" if label in priors else ""
            lines.append(label + share)
        rows = patterns[[other == label for other in labels]]
        lines += _align(_figures(rows, labelled=target is not None), rows["pattern"])
    return lines


def _heading(target: str | None, label: Any) -> str:
    if not isinstance(label, pd.Interval) or label.closed != "right":
        return f"{target} = {label}"
    is_all = _is_open(label.left) and _is_open(label.right)
    return f"any {target}" if is_all else range_text(str(target), label)


def _figures(rows: pd.DataFrame, *, labelled: bool) -> dict[str, list[str]]:
    main = "confidence" if labelled else "frequency"
    bounds = zip(rows[f"{main}_low"], rows[f"{main}_high"], strict=True)
    figures = {
        main: [percent_text(share) for share in rows[main]],
        "95% interval": [f"{percent_text(low)[:-1]}-{percent_text(high)}" for low, high in bounds],
    }
    if labelled:
        figures["frequency"] = [percent_text(share) for share in rows["frequency"]]
        figures["lift"] = [f"{lift:.2f}" for lift in rows["lift"]]
    if "weight" in rows:
        figures["weight"] = [f"{weight:+.4g}" for weight in rows["weight"]]
    return figures


def _align(figures: dict[str, list[str]], patterns: pd.Series) -> list[str]:
    """Put the pattern last, where neither its length nor wide letters shift a column."""
    columns = []
    for title, cells in figures.items():
        width = max(map(len, [title, *cells]))
        columns.append([cell.rjust(width) for cell in [title, *cells]])
    return ["  ".join(row) for row in zip(*columns, ["pattern", *patterns], strict=True)]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _label(label: Any) -> str:
    return "" if label is None else str(label)


def _as_csv(patterns: pd.DataFrame) -> str:
    cells = patterns.drop(columns="items").astype(object).map(_csv_cell)
    return cells.to_csv(index=False, lineterminator="\n")


def _csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else str(value)
    return for_spreadsheet(for_terminal(_label(value)))


def _as_json(patterns: pd.DataFrame) -> str:
    """Write an array with one pattern to a line."""
    lines = []
    for row in patterns.to_dict("records"):
        record = {
            key: list(map(_json_item, value)) if key == "items" else _json_value(value)
            for key, value in row.items()
        }
        lines.append(json.dumps(record, allow_nan=False))
    return "[\n" + ",\n".join(lines) + "\n]\n" if lines else "[]\n"


def _json_item(item: tuple[Any, Any]) -> dict[str, Any]:
    return {"column": _json_value(item[0]), "value": _json_value(item[1])}


def _json_value(value: Any) -> Any:
    if value is ric.OTHER:
        return {"other": True}
    if isinstance(value, pd.Interval):
        low, high = (None if _is_open(end) else end for end in (value.left, value.right))
        return {"low": _json_value(low), "high": _json_value(high), "closed": value.closed}
    if isinstance(value, frozenset):
        return sorted(map(_json_value, value), key=json.dumps)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _is_open(end: Any) -> bool:
    return end in open_ends(scale_of_value(end) or "numbers")
