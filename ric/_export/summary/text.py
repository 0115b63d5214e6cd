"""The sections of each kind of model's summary."""

from typing import Any

from ric._export import predictor, sentences, words
from ric._export.lists import Listing, listings
from ric._export.subject import Subject
from ric._export.summary.layout import Section, Summary
from ric._export.summary.tables import pattern_cells, subgroup_cells
from ric._patterns.text import name_text, percent_text

_MOST_COLUMNS = 10


def summarize(subject: Subject, only: Any = None) -> Summary:
    lists = listings(subject, only)
    sections = [_opening(subject, lists, only), _predictor(subject)]
    return Summary.of([*sections, *(_list(subject, listing) for listing in lists)])


def nothing_found(subject: Subject, only: Any) -> list[str]:
    what = subject.target if only is None else f"{subject.target} = {only}"
    against = "the baseline" if subject.has_baseline else "the rest"
    sentence = (
        f"In {sentences.rows_seen(subject)}, no subgroup differs in {what} from {against} by "
        "more than chance."
    )
    return [sentence, *filter(None, [sentences.closest(subject, only)])]


def _opening(subject: Subject, lists: list[Listing], only: Any) -> Section:
    n_listed = sum(len(listing.rows) for listing in lists)
    first, last = f"{sentences.rows_seen(subject)}, {words.count_text(n_listed, subject.noun)}", []
    if not subject.is_searched:
        first = f"{sentences.rows_seen(subject)}, which have not been searched yet"
    elif subject.kind == "subgroups" and not lists:
        first, *last = nothing_found(subject, only)
    has_gap = "overall_gap" in subject.remarks
    gap = sentences.overall(subject, lists[0].label if lists else only) if has_gap else None
    return Section([first, _sampling(subject), *sentences.how_rows_count(subject), gap, *last])


def _sampling(subject: Subject) -> str | None:
    """A count that was scaled up would otherwise pass for an exact one."""
    if not subject.is_estimated or subject.n_sampled is None:
        return None
    parameter = "--sample-size" if subject.is_for_command else "sample_size"
    return (
        f"Estimated from a random sample of {words.count_text(subject.n_sampled)}; see {parameter}."
    )


def _predictor(subject: Subject) -> Section:
    shares = predictor.importances(subject)
    shown, others = shares[:_MOST_COLUMNS], shares[_MOST_COLUMNS:]
    cells = {
        "importance": [percent_text(share) for _, share in shown],
        "column": [name_text(subject.names[at]) for at, _ in shown],
    }
    if others:
        cells["importance"].append(percent_text(sum(share for _, share in others)))
        cells["column"].append(f"({words.count_text(len(others), 'other')})")
    return Section([predictor.accuracy(subject)], cells if shown else {})


def _list(subject: Subject, listing: Listing) -> Section:
    mirrors = sentences.mirrors_left_out(listing)
    if len(rows := listing.rows) == 0:
        return Section([mirrors])
    is_mined = subject.kind in ("frequent", "boosted") and subject.figure != "mean"
    cells = (pattern_cells if is_mined or not subject.has_target else subgroup_cells)(subject, rows)
    return Section(
        [_heading(subject, listing.label)],
        cells | {"pattern": list(rows["pattern"])},
        [sentences.adds_up_to(subject, listing), mirrors],
    )


def _heading(subject: Subject, label: Any) -> str | None:
    if not subject.has_target:
        return None
    overall = subject.overall(label)
    if subject.figure != "mean":
        whole = "rows" if subject.counts_rows else "the weight"
        return f"{words.outcome_text(subject, label)} ({percent_text(overall)} of {whole})"
    if subject.kind in ("predictor", "boosted"):
        verb = "raise" if label == "high" else "lower"
        return f"Patterns that {verb} the predicted {subject.target}"
    if subject.has_baseline:
        return f"{subject.target} is {label}er than expected"
    name, shown = words.figure_name(subject), words.amount_text(overall)
    return f"{subject.target} is {label} ({name} {shown} in all rows)"
