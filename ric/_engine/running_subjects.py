"""Gathering from a stream or a counter what its report is made from."""

from dataclasses import replace

import numpy as np

from ric._engine.counter import Counter
from ric._engine.stream import Stream
from ric._engine.subjects import subject_of_model
from ric._export.report.subject import Subject


def subject_of_stream(stream: Stream) -> Subject:
    subject = subject_of_model(stream.model, is_in_stream=True)
    is_searched = stream.refreshed is not None
    return replace(
        subject,
        model_name=f"PatternStream of a {subject.model_name}",
        table=stream.table(),
        codings=subject.sample.codings if subject.sample and not is_searched else subject.codings,
        history=stream.history_frame(),
        is_searched=is_searched,
    )


def subject_of_counter(counter: Counter) -> Subject:
    table, (tally, counts) = counter.found.frame(), counter.state
    labels = counter.sorted_labels()[0]
    overall_mean = None
    if "mean" in table and len(table):
        first = np.zeros(1, np.int64)
        figures = counts.with_classes(len(labels)).figures(first, first, counter.split)
        overall_mean = float(figures["overall"][0])
    totals = (table["count"] / table["support"]).dropna()
    return Subject(
        kind="counter",
        model_name="PatternCounter",
        table=table,
        names=counter.fixed.names,
        codings=counter.fixed.codings,
        priors=dict(zip(labels, counter.priors.tolist(), strict=True)),
        n_rows=tally.n_rows_seen,
        total=totals.iloc[0] if len(totals) else tally.n_rows_seen,
        has_target=tally.target_kind != "none",
        overall_mean=overall_mean,
        half_life=counter.half_life,
    )
