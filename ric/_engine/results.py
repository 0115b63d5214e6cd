"""From a model, a stream or a counter to the result that summaries, pages and plots render."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, overload

import pandas as pd

from ric._changes.monitor import Monitor
from ric._changes.unwatched import estimated_changes
from ric._encoding.cohorts import event_of, order_cohorts
from ric._encoding.sample import EncodedSample
from ric._encoding.split import TargetSplit
from ric._engine.access import engine_of
from ric._engine.counter import Counter
from ric._engine.finder import NAME, Finder
from ric._engine.model import Model
from ric._engine.stream import Stream
from ric._export.results.amounts import Mean, Ratio
from ric._export.results.base import ListResult
from ric._export.results.breakdown import Breakdown
from ric._export.results.change_list import ChangeList
from ric._export.results.changes import Log
from ric._export.results.cohorts import Cohorts, CohortTotals
from ric._export.results.columns import Columns
from ric._export.results.comparison import ComparisonResult
from ric._export.results.counter import CounterResult
from ric._export.results.dataset import Dataset, Windows
from ric._export.results.dates import Dates
from ric._export.results.finder import FinderResult
from ric._export.results.frequent import BoostedResult, FrequentResult
from ric._export.results.metrics import Metric, RangeRate, Rate, Share
from ric._export.results.patterns import PatternResult
from ric._export.results.predictor import PredictorResult
from ric._export.results.significance import Closest
from ric._export.results.stream import StreamResult
from ric._export.results.subgroups import BaselineResult, SubgroupResult
from ric._export.results.units import Exposure, Unit, Weight
from ric._miners.subgroups.figures import describe
from ric._patterns.differences import breakdown_of, overall_of
from ric._patterns.pattern_set import PatternSet
from ric._patterns.running_figures import Overall
from ric._reservoir.reservoir import Reservoir
from ric._table.values import Values, object_array, sorting_order

# The fields of a `ListResult`.
Fields: TypeAlias = tuple[str, Dataset, Metric, Columns, pd.DataFrame, tuple[str, ...], Any]
AnyResult: TypeAlias = ListResult | StreamResult | FinderResult


class Names(NamedTuple):
    """What to call things. None leaves a name to the model."""

    target: str | None = None
    # The exposure's. Where the model has none, its rows are ratios, weighted by their denominators.
    per: str | None = None
    groups: str | None = None
    spell: Callable[[Any], str] = str  # A page shortens the target's and the ratio's names.


@overload
def result_of(given: Model, names: Names, label: Any = None) -> ListResult: ...
@overload
def result_of(given: object, names: Names, label: Any = None) -> AnyResult: ...
def result_of(given: Any, names: Names, label: Any = None) -> AnyResult:
    """For a public model or an engine. With a `label`, it tells of that list alone."""
    engine = engine_of(given)
    if isinstance(engine, Model):
        return _of_model(engine, names, label)
    if isinstance(engine, Stream):
        return _of_stream(engine, names, label)
    if isinstance(engine, Counter):
        return _of_counter(engine, names, label)
    if isinstance(engine, Finder):
        return _of_finder(engine, names, label)
    raise TypeError(
        f"model must be one of ric's estimators, a PatternStream or a PatternCounter, not "
        f"{type(given).__name__}; of a pipeline, pass ric's step"
    )


def _exposure_name(reservoir: Reservoir, names: Names) -> str | None:
    return reservoir.exposure_name if names.per is None else names.per


def _dataset(reservoir: Reservoir, names: Names, total: float, is_weighted: bool) -> Dataset:
    is_weighted = is_weighted and (names.per is None or "exposures" in reservoir.roles)
    return Dataset(
        n_rows=reservoir.n_rows_seen,
        total=total,
        weight_type=reservoir.weight_type if is_weighted else None,
        has_exposure=_exposure_name(reservoir, names) is not None,
        half_life=reservoir.half_life_given,
        span=None if reservoir.timeline is None else reservoir.timeline.span(),
        has_groups="groups" in reservoir.roles,
        group_column=names.groups,
    )


def _metric(
    reservoir: Reservoir,
    names: Names,
    dataset: Dataset,
    overall: Overall,
    split: TargetSplit | None,
    has_means: bool,
) -> Metric:
    numerator = (reservoir.target_name or "target") if names.target is None else names.target
    per = _exposure_name(reservoir, names)
    target = names.spell(numerator if per is None else f"{numerator} per {per}")
    figures = overall.priors, overall.mean, split
    if reservoir.target_kind == "none":
        return Share(target, dataset.unit, *figures)
    if not has_means:  # Even of a ratio, frequent patterns give only the rates of its ranges.
        return (Rate if overall.mean is None else RangeRate)(target, dataset.unit, *figures)
    if per is None:
        return Mean(target, dataset.unit, *figures)
    return Ratio(target, Exposure(names.spell(per)), *figures, numerator=names.spell(numerator))


def _of_model(model: Model, names: Names, label: Any) -> ListResult:
    found, reservoir = model.found, model.reservoir
    sample = model.sample if _has_sample(model) else None
    split, mean = found.split, None if found.split is None else found.split.center
    if sample is not None and sample.targets is not None and not reservoir.has_cohorts:
        split = sample.classes.split  # A file of the first format has it only there.
        mean = sample.mean
        if split is not None and split.is_high_and_low and "mean" not in found.figures:
            found = describe(sample, found)  # A mean says more than a share above the median.
    dataset = _dataset(reservoir, names, reservoir.total_size, _is_weighted(model))
    if sizes := _sample_sizes(found, sample):
        n_sampled, n_groups = sizes
        is_whole = n_groups and n_sampled == dataset.n_rows
        dataset = replace(dataset, n_sampled=n_sampled, n_groups=n_groups if is_whole else None)
    priors = dict(zip(found.labels, found.priors.tolist(), strict=True))
    compares_means = reservoir.has_cohorts and event_of(reservoir.totals.labels) is None
    overall, has_means = Overall(priors, mean, dataset.total), "mean" in found.figures
    metric = _metric(reservoir, names, dataset, overall, split, has_means or compares_means)
    columns = Columns(found.names, found.codings, sample)
    fields = model.name, dataset, metric, columns, found.frame(), found.notes, label
    if reservoir.has_cohorts:
        return _comparison(model, metric, fields)
    return _patterns(model, found, found.remarks, fields)


def _sample_sizes(found: PatternSet, sample: EncodedSample | None) -> list[int]:
    """Its rows and its groups, if they are known."""
    if sample is None:
        return list(map(int, found.remarks.get("n_sampled", ())))
    return [sample.n_rows, sample.n_groups]


def _patterns(
    model: Model, found: PatternSet, remarks: Mapping[str, Any], fields: Fields
) -> PatternResult:
    if (kind := model.method.kind) == "predictor":
        return PredictorResult(*fields, found.model)
    if kind != "subgroups":
        return BoostedResult(*fields) if kind == "boosted" else FrequentResult(*fields)
    search = model.state.settings["alpha"], Closest.of(remarks), remarks.get("covered")
    if "expected" in found.figures:
        return BaselineResult(*fields, *search, remarks.get("overall_gap"))
    return SubgroupResult(*fields, *search)


def _comparison(model: Model, metric: Metric, fields: Fields) -> ComparisonResult:
    found, labels, settings = model.found, model.reservoir.totals.labels, model.state.settings
    kind = CohortTotals if settings["metric"] == "sum" else Cohorts
    values = order_cohorts(labels, settings["reference"])
    cohorts = kind(values, metric, event_of(labels), overall_of(found))
    breakdown = Breakdown(cohorts, breakdown_of(found))
    return ComparisonResult(
        *fields, settings["alpha"], Closest.of(found.remarks), cohorts, breakdown
    )


def _of_stream(stream: Stream, names: Names, label: Any) -> StreamResult:
    """Its sample has gone on since the last refresh, so nothing is counted on it."""
    model, found, table, overall = stream.model, stream.found, stream.table(), stream.overall()
    has_sample, is_searched = _has_sample(model), stream.refreshed is not None
    dataset = _dataset(model.reservoir, names, overall.total, _is_weighted(model))
    n_sampled = model.n_rows_kept if has_sample else None
    dataset = replace(dataset, n_sampled=n_sampled, sketches_groups=True)
    windows = Windows(**vars(dataset), has_first_window=bool((table["start_row"] == 0).any()))
    table = table.assign(window=[windows.window(row) for row in table.to_dict("records")])
    metric = _metric(model.reservoir, names, dataset, overall, found.split, "mean" in table)
    codings = model.sample.codings if has_sample and not is_searched else found.codings
    name, columns = f"PatternStream of a {model.name}", Columns(found.names, codings)
    fields = name, windows, metric, columns, table, found.notes, label
    latest = _patterns(model, found, {}, fields)
    log = _log(model.reservoir, names, dataset, overall, stream.monitor, columns)
    # An older file has only a pattern's text, whose items the list may still have.
    listed = dict(zip(table["pattern"], table["items"], strict=True))
    records = [x._replace(items=x.items or listed.get(x.pattern)) for x in stream.changes]
    changes = ChangeList(records, log, stream.monitor, label)
    return StreamResult(
        latest, stream.history_frame(), stream.changes_frame(), changes, is_searched
    )


def _of_finder(finder: Finder, names: Names, label: Any) -> FinderResult:
    tally, totals, monitor = finder.tally, finder.tally.totals, finder.monitor
    # Weights with a mean of 1 show only in their type, if that was told from them.
    is_weighted = bool((totals.sums != totals.counts).any()) or (
        tally.weight_type == "relative" and finder.settings["weight_type"] == "auto"
    )
    dataset = _dataset(tally, names, tally.total_size, is_weighted)
    shares = dict(zip(totals.labels, (totals.sums / (tally.total or 1)).tolist(), strict=True))
    priors, mean = {one: shares[one] for one in finder.classes or ()}, None
    if tally.target_kind == "continuous":
        mean = float(totals.amounts.sum() / (dataset.total or 1))
    log = _log(tally, names, dataset, Overall(priors, mean, dataset.total), monitor)
    return FinderResult(NAME, dataset, ChangeList(finder.changes, log, monitor, label), monitor)


def _log(
    reservoir: Reservoir,
    names: Names,
    dataset: Dataset,
    overall: Overall,
    monitor: Monitor | None,
    *listed: Columns,
) -> Log:
    """The rows of a change do not fade, even if those of a stream's patterns do."""
    dataset, timeline = replace(dataset, half_life=None), reservoir.timeline
    metric = _metric(
        reservoir, names, dataset, overall, None, reservoir.target_kind == "continuous"
    )
    is_relative = dataset.weight_type == "relative" or (
        names.per is not None and "exposures" not in reservoir.roles
    )
    scale = None if timeline is None else timeline.scale
    watched, event, is_sampled, estimated = Columns([], []), None, False, set()
    if monitor is not None and (detector := monitor.detector) is not None:
        columns = detector.tallier.segments.columns
        watched = Columns(
            [detector.names[column.position] for column in columns],
            [column.coding for column in columns],
        )
        event = _last_sorted([detector.labels[number] for number in detector.seen[:2]])
        is_sampled = any(period.scale > 1 for period in detector.tallier.periods)
        estimated = estimated_changes(detector) if is_sampled else set()
    return Log(
        metric,
        Weight() if is_relative else Unit(),
        Dates(scale, None if monitor is None else monitor.calendar, dataset),
        (watched, *listed),
        has_baseline="baselines" in reservoir.roles,
        event=event,
        is_sampled=is_sampled,
        estimated=estimated,
        size_per_row=reservoir.total_size / (reservoir.total or 1),
    )


def _last_sorted(labels: Sequence[Any]) -> Any:
    """Of two classes, this is the one that is watched."""
    return labels[sorting_order(Values(object_array(labels)))[-1]] if labels else None


def _of_counter(counter: Counter, names: Names, label: Any) -> CounterResult:
    table, tally, overall = counter.found.frame(), counter.state.tally, counter.overall()
    dataset = _dataset(tally, names, overall.total, counter.is_weighted)
    dataset = replace(dataset, half_life=counter.span, sketches_groups=True)
    metric = _metric(tally, names, dataset, overall, counter.split, "mean" in table)
    columns = Columns(counter.fixed.names, counter.fixed.codings)
    return CounterResult("PatternCounter", dataset, metric, columns, table, (), label)


def _has_sample(model: Model) -> bool:
    return model.state.has_rows and model.n_rows_seen > 0


def _is_weighted(model: Model) -> bool:
    reservoir = model.reservoir
    if any("weights" in chunk.numbers for chunk in reservoir.chunks):
        return True
    if reservoir.half_life is None and (reservoir.totals.sums != reservoir.totals.counts).any():
        return True
    # Without the sample, weights with a mean of 1 show only in their type. That says nothing of a
    # regressor, whose type is relative even if it has no weights.
    is_telling = not model.state.has_rows and model.method.kind != "predictor"
    return is_telling and reservoir.weight_type == "relative"
