"""The sections of each kind of model's summary."""

from typing import Any

from ric._export import predictor, sentences, windows, words
from ric._export.comparison import wording_of
from ric._export.lists import Listing, listings
from ric._export.subject import Subject
from ric._export.summary.differences import comparison_sections
from ric._export.summary.layout import Section, Summary
from ric._export.summary.tables import pattern_cells, subgroup_cells
from ric._patterns.text import name_text, percent_text

_MOST_COLUMNS = _MOST_CHANGES = 10


def summarize(subject: Subject, only: Any = None) -> Summary:
    lists = listings(subject, only)
    if wording := wording_of(subject):
        opening = [*_opening(subject, lists, only).above, wording.overall()]
        opening += [] if lists else wording.nothing_found(only)
        return Summary.of([Section(opening), *comparison_sections(subject, wording, lists)])
    sections = [_opening(subject, lists, only), _predictor(subject)]
    return Summary.of(
        [*sections, *(_list(subject, listing) for listing in lists), _changes(subject, only)]
    )


def nothing_found(subject: Subject, only: Any) -> list[str]:
    if wording := wording_of(subject):
        return [wording.overall(), *wording.nothing_found(only)]
    what = subject.target if only is None else f"{subject.target} = {only}"
    against = sentences.against(subject)
    sentence = (
        f"In {sentences.rows_seen(subject)}, no subgroup differs in {what} from {against} by "
        "more than chance."
    )
    return [sentence, *filter(None, [sentences.closest(subject, only)])]


def _opening(subject: Subject, lists: list[Listing], only: Any) -> Section:
    n_listed = sum(len(listing.rows) for listing in lists)
    first, last = f"{sentences.rows_seen(subject)}, {words.count_text(n_listed, subject.noun)}", []
    if not subject.is_searched:
        first = f"{sentences.rows_seen(subject)}, not searched yet"
    elif subject.kind == "subgroups" and not lists:
        first, *last = nothing_found(subject, only)
    is_apart = "overall_gap" in subject.remarks or subject.is_stream  # Else it is in the headings.
    overall = sentences.overall(subject, lists[0].label if lists else only) if is_apart else None
    return Section(
        [first, sentences.sampling(subject), *sentences.how_rows_count(subject), overall, *last]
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
    above, spans = [_heading(subject, listing)], list(rows.get("window", []))
    if len(set(spans)) == 1:
        above.append(f"In {spans[0]}:")
    elif spans:
        cells["window"] = spans
    return Section(
        above,
        cells | {"pattern": list(rows["pattern"])},
        [sentences.adds_up_to(subject, listing), mirrors],
    )


def _changes(subject: Subject, only: Any) -> Section:
    changes = windows.changes_of(subject, only)
    if not (shown := changes[:_MOST_CHANGES]):
        is_watched = subject.is_stream and subject.is_searched
        return Section(["No change beyond the usual variation is on record." * is_watched])
    heading = words.count_text(len(changes), "change") + " on record"
    cells = {
        "seen at": [change.when for change in shown],
        "before": [change.before for change in shown],
        "after": [change.after for change in shown],
        "pattern": [f"{change.pattern}: {change.what}" for change in shown],
    }
    return Section([heading + ", the latest first" * bool(changes[1:])], cells)


def _heading(subject: Subject, listing: Listing) -> str | None:
    if not subject.has_target:
        return None
    label, overall = listing.label, subject.overall(listing.label)
    if subject.figure != "mean" and subject.is_stream:  # Each window has an overall of its own.
        return words.outcome_text(subject, label)
    if subject.figure != "mean":
        whole = "rows" if subject.counts_rows else "the weight"
        return f"{words.outcome_text(subject, label)} ({percent_text(overall)} of {whole})"
    heading = sentences.heading(subject, listing).removeprefix("Where ")
    if subject.has_baseline or subject.is_stream:
        return heading
    return f"{heading} ({words.figure_name(subject)} {words.amount_text(overall)} in all rows)"
