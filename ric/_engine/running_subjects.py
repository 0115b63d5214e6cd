"""Gathering from a stream or a counter what its summary, report and plots are made from."""

from dataclasses import replace

from ric._engine.counter import Counter
from ric._engine.stream import Stream
from ric._engine.subjects import subject_without_sample
from ric._export.subject import Subject
from ric._export.windows import window_text


def subject_of_stream(stream: Stream) -> Subject:
    """Its sample has gone on since the last refresh, so nothing is counted on it."""
    model, is_searched = stream.model, stream.refreshed is not None
    subject = subject_without_sample(model, stream.found)
    has_sample = model.state.has_rows and model.n_rows_seen > 0
    table, (priors, overall_mean, total) = stream.table(), stream.overall()
    windows = [window_text(row, subject.span) for row in table.to_dict("records")]
    return replace(
        subject,
        model_name=f"PatternStream of a {subject.model_name}",
        table=table.assign(window=windows),
        priors=priors,
        total=total,
        overall_mean=overall_mean,
        changes=stream.changes_frame(),
        codings=model.sample.codings if has_sample and not is_searched else subject.codings,
        remarks={},
        n_sampled=model.n_rows_kept if has_sample else None,
        n_groups=None,
        history=stream.history_frame(),
        is_searched=is_searched,
    )


def subject_of_counter(counter: Counter) -> Subject:
    table, tally = counter.found.frame(), counter.state.tally
    priors, overall_mean, total = counter.overall()
    return Subject(
        kind="counter",
        model_name="PatternCounter",
        table=table,
        names=counter.fixed.names,
        codings=counter.fixed.codings,
        priors=priors,
        n_rows=tally.n_rows_seen,
        total=total,
        has_target=tally.target_kind != "none",
        target=tally.target_name or "target",
        weight_type=tally.weight_type if counter.is_weighted else None,
        has_groups=tally.has_groups,
        span=None if tally.timeline is None else tally.timeline.span(),
        split=counter.split,
        overall_mean=overall_mean,
        half_life=counter.span,
    )
