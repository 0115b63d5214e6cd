"""Gathering from a model what its report is made from."""

import numpy as np

from ric._engine.model import Model
from ric._export.report.subject import Subject
from ric._miners.subgroups.figures import describe


def subject_of_model(model: Model, is_in_stream: bool = False) -> Subject:
    found, state = model.found, model.state
    reservoir = state.reservoir
    sample = model.sample if state.has_rows and reservoir.n_rows_seen else None
    split, overall_mean = found.split, None if found.split is None else found.split.center
    if sample is not None and sample.targets is not None and sample.n_rows:
        overall_mean = float(np.average(sample.targets, weights=sample.masses))
    if sample is not None and not is_in_stream:
        split = sample.classes.split  # A file of the first format has it only there.
        if split is not None and split.is_high_and_low and "mean" not in found.figures:
            found = describe(sample, found)  # A mean says more than a share above the median.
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
        split=split,
        overall_mean=overall_mean,
        half_life=reservoir.half_life,
        alpha=state.settings.get("alpha"),
        sample=sample,
        model=found.model,
    )
