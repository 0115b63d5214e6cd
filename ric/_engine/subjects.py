"""Gathering from a model what its summary, report and plots are made from."""

from dataclasses import replace

import numpy as np

from ric._encoding.cohorts import event_of, order_cohorts
from ric._engine.model import Model
from ric._export.subject import Comparison, Subject
from ric._miners.subgroups.figures import describe
from ric._patterns.differences import breakdown_of, overall_of
from ric._patterns.pattern_set import PatternSet


def subject_of_model(model: Model) -> Subject:
    if not (model.state.has_rows and model.n_rows_seen):
        return subject_without_sample(model, model.found)
    found, sample = model.found, model.sample
    if sample.targets is None or model.reservoir.has_cohorts:
        subject = subject_without_sample(model, found)
    else:
        split = sample.classes.split  # A file of the first format has it only there.
        if split is not None and split.is_high_and_low and "mean" not in found.figures:
            found = describe(sample, found)  # A mean says more than a share above the median.
        mean = float(np.average(sample.targets, weights=sample.weights))
        subject = replace(subject_without_sample(model, found), split=split, overall_mean=mean)
    n_groups = sample.n_groups if sample.n_rows == subject.n_rows else 0
    return replace(subject, sample=sample, n_sampled=sample.n_rows, n_groups=n_groups or None)


def subject_without_sample(model: Model, found: PatternSet) -> Subject:
    state, reservoir = model.state, model.reservoir
    n_sampled, n_groups = map(int, found.remarks.get("n_sampled", (0, 0)))
    return Subject(
        kind=model.method.kind,
        model_name=model.name,
        table=found.frame(),
        names=found.names,
        codings=found.codings,
        priors=dict(zip(found.labels, found.priors.tolist(), strict=True)),
        n_rows=reservoir.n_rows_seen,
        total=reservoir.total,
        has_target=reservoir.target_kind != "none",
        target=reservoir.target_name or "target",
        weight_type=reservoir.weight_type if _has_weights(model) else None,
        has_groups=reservoir.has_groups,
        n_groups=n_groups if n_groups and n_sampled == reservoir.n_rows_seen else None,
        n_sampled=n_sampled or None,
        notes=found.notes,
        remarks=found.remarks,
        split=found.split,
        overall_mean=None if found.split is None else found.split.center,
        half_life=reservoir.half_life_given,
        span=None if reservoir.timeline is None else reservoir.timeline.span(),
        alpha=state.settings.get("alpha"),
        model=found.model,
        comparison=_comparison(model) if reservoir.has_cohorts else None,
    )


def _comparison(model: Model) -> Comparison:
    labels, settings = model.reservoir.totals.labels, model.state.settings
    return Comparison(
        order_cohorts(labels, settings["reference"]),
        event_of(labels),
        settings["metric"] == "sum",
        overall_of(model.found),
        breakdown_of(model.found),
    )


def _has_weights(model: Model) -> bool:
    reservoir = model.reservoir
    if any("weights" in chunk.numbers for chunk in reservoir.chunks):
        return True
    if reservoir.half_life is None and (reservoir.totals.sums != reservoir.totals.counts).any():
        return True
    # Weights can have a mean of 1. A regressor's type is relative even if it has none.
    is_telling = not model.state.has_rows and model.method.kind != "predictor"
    return is_telling and reservoir.weight_type == "relative"
