"""The sentences that a summary and a report have in common."""

import math
from functools import partial
from typing import Any

import pandas as pd

from ric._export.lists import Listing, coverage_of
from ric._export.subject import Subject
from ric._export.windows import time_text
from ric._export.words import (
    amount_text,
    closest_text,
    count_text,
    figure_name,
    figure_text,
    gap_text,
    interval_text,
    outcome_text,
    size_text,
    weight_name,
)
from ric._patterns.text import percent_text


def rows_seen(subject: Subject) -> str:
    text = count_text(subject.n_rows)
    if subject.weight_type == "count" and subject.counts_rows:
        text += f" that stand for {size_text(subject.total)}"
    if subject.n_groups is not None:
        text += f" in {count_text(subject.n_groups, 'group')}"
    if subject.span is not None:
        first, last = (time_text(end, subject.span) for end in subject.span)
        text += f" ({first} to {last})" if first != last else f" ({first})"
    return text


def how_rows_count(subject: Subject) -> list[str]:
    sentences = []
    if subject.per:
        sentences.append("Each rate is a sum of {} over a sum of {}.".format(*subject.per))
    elif subject.weight_type == "relative":
        sentences.append("The weights are read as relative: a heavy row is still one row.")
    elif subject.weight_type == "count":
        sentences.append("The weights are read as counts of rows.")
    if (half_life := subject.half_life) is not None:
        span = _duration(half_life) if isinstance(half_life, pd.Timedelta) else None
        sentences.append(
            f"Newer rows count for more: a row counts half after {span or count_text(half_life)}."
        )
    return sentences


def sampling(subject: Subject) -> str | None:
    """A count that was scaled up would otherwise pass for an exact one."""
    if subject.is_stream:
        is_whole = subject.n_sampled is not None and not subject.is_estimated
        if is_whole or not (subject.table["start_row"] == 0).any():
            return None
        return "A window that starts with the first row may be estimated from a random sample."
    if subject.n_sampled is None or not subject.is_estimated:
        return None
    return f"Estimated from a random sample of {count_text(subject.n_sampled)}."


def _duration(span: pd.Timedelta) -> str:
    for unit in ("day", "hour", "minute"):
        if not span % pd.Timedelta(1, unit):
            return count_text(span / pd.Timedelta(1, unit), unit)
    return f"{span.total_seconds():g} seconds"


def level(subject: Subject, label: object, value: float) -> str:
    """A figure as a clause, such as "spend averages 3.5"."""
    shown = figure_text(subject, value)
    if subject.figure == "mean":
        return f"{subject.target} {'is' if subject.per else 'averages'} {shown}"
    return f"the rate of {outcome_text(subject, label)} is {shown}"


def overall(subject: Subject, label: object = None) -> str | None:
    """The figure of all rows: by default of the rarer of two classes, and of none of many."""
    # Without its sample, a stream knows the mean only as of its last refresh.
    is_stale = subject.is_stream and subject.overall_mean is not None and not subject.n_sampled
    if subject.comparison or is_stale:
        return None
    priors = subject.priors
    if label is None and len(priors) == 2:
        label = min(reversed(priors), key=priors.__getitem__)
    if not subject.has_target or not subject.total or (label is None and subject.figure != "mean"):
        return None
    if "overall_gap" in subject.remarks:
        return _overall_gap(subject, label)
    about = ", judging by the sample" * (subject.is_estimated and subject.overall_mean is not None)
    return f"Overall, {level(subject, label, subject.overall(label))}{about}."


def _overall_gap(subject: Subject, label: object) -> str:
    value, low, high = subject.remarks["overall_gap"]
    if abs(value) < 1e-6 * (high - low) < math.inf:
        value = 0.0  # What rounding leaves of a fitted baseline's gap.
    if subject.figure != "mean" and label != list(subject.priors)[-1]:
        value, low, high = -value, -high, -low
    actual, figure = subject.overall(label), subject.figure
    bounds = interval_text(low, high, partial(gap_text, figure=figure, unit=""))
    return (
        f"Overall, {level(subject, label, actual)}, against "
        f"{figure_text(subject, actual - value)} expected: a gap of {gap_text(value, figure)} "
        f"(95% interval {bounds}). Subgroups are judged beyond that gap."
    )


def against(subject: Subject) -> str:
    """What a subgroup must differ from."""
    return "what was expected, beyond the overall gap," if subject.has_baseline else "the rest"


def _than_expected(subject: Subject, listing: Listing) -> str:
    """The end of a list's heading. A large overall gap can outweigh a subgroup's."""
    if not subject.has_baseline:
        return ""
    sign = -1 if subject.figure == "mean" and listing.label == "low" else 1
    is_outweighed = (sign * listing.rows["excess"] < 0).any() and not subject.is_stream
    return " than expected" + (", once the overall gap is allowed for" if is_outweighed else "")


def heading(subject: Subject, listing: Listing) -> str:
    label, target = listing.label, subject.target
    verb = "was found to be" if subject.is_stream and subject.kind == "subgroups" else "is"
    if not subject.has_target:
        return "Common values and combinations"
    if subject.figure == "mean" and subject.kind in ("predictor", "boosted"):
        return f"Patterns that {'raise' if label == 'high' else 'lower'} the predicted {target}"
    ending = _than_expected(subject, listing)
    if subject.figure == "mean":
        return f"Where {target} {verb} {label}{'er' if ending else ''}{ending}"
    if subject.kind == "subgroups":
        return f"Where {outcome_text(subject, label)} {verb} more common{ending}"
    return f"Patterns for {outcome_text(subject, label)}"


def adds_up_to(subject: Subject, listing: Listing) -> str | None:
    """The rows in any of a list's subgroups, each counted once."""
    if (covered := coverage_of(subject, listing)) is None or not covered.size:
        return None
    count, amount, total_count, total_amount = covered
    share, n_listed = percent_text(count / total_count), len(listing.rows)
    noun = subject.noun
    start = f"This {noun} covers" if n_listed == 1 else f"These {n_listed:,} {noun}s cover"
    start += " about" * subject.is_estimated
    if subject.per:
        return (
            f"{start} {size_text(count)} of the {size_text(total_count)} {subject.per[1]} "
            f"({share}), and {size_text(amount)} of the {size_text(total_amount)} {subject.per[0]}."
        )
    size = f"{count_text(count)} ({share})" if subject.counts_rows else f"{share} of the weight"
    if not subject.has_target:
        return f"{start} {size}."
    if subject.overall_mean is not None:
        text = f"{start} {size}, where {subject.target} averages {amount_text(amount / count)}"
        sums = f" and adds up to {size_text(amount)} of its total of {size_text(total_amount)}"
        return f"{text}{sums * subject.counts_rows}."
    outcome, caught = outcome_text(subject, listing.label), amount / (total_amount or 1)
    if not subject.counts_rows:
        return f"{start} {size}, and {percent_text(caught)} of the weight with {outcome}."
    return (
        f"{start} {size}, and {size_text(amount)} of the {size_text(total_amount)} with "
        f"{outcome} ({percent_text(caught)})."
    )


def mirrors_left_out(listing: Listing) -> str | None:
    if not (n_mirrors := listing.n_mirrors):
        return None
    return f"Not shown: {count_text(n_mirrors, 'mirror image')} of what is listed above."


def closest(subject: Subject, only: object = None) -> str | None:
    """The best candidate of a search that listed nothing."""
    if "closest" not in subject.remarks or subject.comparison:
        return None
    number, count, value, p_value = subject.remarks["closest_figures"]
    if only not in (None, label := subject.labels[int(number)]):
        return None
    return closest_text(subject, count, level(subject, label, value), p_value)


def subgroup_size(subject: Subject, row: dict[str, Any]) -> str:
    share = percent_text(row["support"])
    whole = "the rows in that window" if subject.is_stream else "all rows"
    text = f"These are {share} of {whole}"
    if not subject.counts_rows:
        start = f"These {count_text(row['n_rows'])} have" if row.get("n_rows", 0) > 1 else None
        start = start or ("This row has" if "n_rows" in row else "These rows have")
        text = (
            f"{start} {share} of the {weight_name(subject)}{' in that window' * subject.is_stream}"
        )
    if "n_groups" in row:
        about = "about " * (subject.kind == "counter" or subject.is_stream)
        about = "at least " if subject.is_estimated else about
        text += f", from {about}{count_text(round(row['n_groups']), 'group')}"
    return text + "."


def excess(subject: Subject, row: dict[str, Any]) -> str:
    """How much of the target a subgroup accounts for."""
    size, is_more = size_text(abs(row["excess"])), row["excess"] >= 0
    usual = f"the overall {figure_name(subject, 'average')} would give"
    usual = "expected" if subject.has_baseline else usual
    more = "more" if is_more else "less"
    if subject.per:
        return f"Their sum of {subject.per[0]} is {size} {more} than {usual}."
    if subject.figure == "mean":
        weighted = "" if subject.counts_rows else "weighted "
        return f"Their {weighted}sum of {subject.target} is {size} {more} than {usual}."
    outcome = outcome_text(subject, row["label"])
    if not subject.counts_rows:
        return f"Their weight with {outcome} is {size} {more} than {usual}."
    return f"They have {size} {'more' if is_more else 'fewer'} with {outcome} than {usual}."
