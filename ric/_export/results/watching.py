"""How much of a log has been judged, and what is not watched, in sentences."""

from collections.abc import Sequence

from ric._changes.monitor import Monitor
from ric._changes.tuning import MOST_CLASSES, MOST_COLUMNS, PAIRED_SHARE
from ric._changes.unwatched import unwatched_by
from ric._export.results.blocks import spaced
from ric._export.results.dates import Dates
from ric._export.words import column_text, count_text, shortened
from ric._patterns.text import percent_text

_MOST_NAMED = 8


def judged_text(monitor: Monitor | None, dates: Dates) -> str:
    if monitor is None:
        return "Only the listed patterns, and all rows together, are watched for changes."
    if (calendar := monitor.calendar) is None:
        return (
            "No period has been judged yet: it needs more periods, and these rows do not show "
            "how long one should be."
        )
    note = "Dates and periods are in UTC." * (dates.scale == "dates with a time zone")
    if dates.is_unordered:
        note = "The rows came in no order of time, so changes are placed by their rows."
    ready = "a later row has come" if dates.are_periods_timed else "it is full"
    latest = f"The latest period is judged only once {ready}."
    if not (n_judged := monitor.n_judged):
        first = dates.periods(calendar.warm_up)
        return spaced(
            f"No period has been judged yet: it needs more periods, since the first {first} only "
            "show what is usual.",
            latest,
        )
    return spaced(
        f"{dates.periods(n_judged)} {'was' if n_judged == 1 else 'were'} judged, after the first "
        f"{calendar.warm_up}, which only showed what is usual.",
        latest,
        note,
    )


def unwatched_texts(monitor: Monitor | None) -> list[str]:
    """Each can stand after the words "Not watched"."""
    if monitor is None or monitor.detector is None:
        return []
    left, options = unwatched_by(monitor), monitor.options
    kept = "commonest" if monitor.schema.sparse else "first"
    surplus = f"{count_text(left.n_surplus_columns, 'column')} beyond the {kept} {MOST_COLUMNS:,}."
    texts = [
        _named("Columns that only tell the time", [*map(column_text, left.time_columns)]),
        surplus if left.n_surplus_columns else None,
        _named("The rarer values of these columns", [*map(column_text, left.crowded_columns)]),
        _named(
            "Pairs with these columns, whose values are watched only one by one",
            [*map(column_text, left.unpaired_columns)],
        ),
        _named(
            "Pairs with these common values, for lack of room",
            [*map(shortened, left.unpaired_items)],
        ),
        _named(f"Classes beyond the first {MOST_CLASSES}", [*map(shortened, left.classes)]),
    ]
    if len(monitor.detector.positions) > 1:
        rare = f"Pairs with a value that has stayed under {percent_text(PAIRED_SHARE)} of the rows."
        texts.append(rare if options.max_order > 1 else "Combinations of values.")
    if least := options.min_support:
        size = f"{percent_text(least)} of the rows" if least < 1 else count_text(least)
        texts.append(f"Values and combinations that cover under {size}.")
    if monitor.detector.calendar.unit == "rows":
        texts.append("The number of all rows, since every period has the same number.")
    return list(filter(None, texts))


def _named(what: str, names: Sequence[str]) -> str | None:
    more = f", and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return f"{what}: {', '.join(names[:_MOST_NAMED])}{more}." if names else None
