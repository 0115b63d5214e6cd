"""Pictures of a model, a stream and a convergence study. Needs the `plot` extra."""

from numbers import Integral as _Integral
from typing import Any as _Any

from ric._engine import results as _results
from ric._export.results.comparison import ComparisonResult as _ComparisonResult
from ric._export.results.finder import FinderResult as _FinderResult
from ric._export.results.predictor import PredictorResult as _PredictorResult
from ric._export.results.stream import StreamResult as _StreamResult
from ric._limits import missing_extra as _missing_extra

try:
    from ric._export.plots import changes as _changes
    from ric._export.plots import convergence as _convergence
    from ric._export.plots import differences as _differences
    from ric._export.plots import effects as _effects
    from ric._export.plots import patterns as _patterns
    from ric._export.plots import stream as _stream
except ImportError as _error:
    raise _missing_extra("ric.plot", "matplotlib", "plot") from _error

__all__ = ["breakdown", "changes", "convergence", "effects", "patterns", "stream"]


def patterns(model: _Any, ax: _Any = None, *, top: int = 10) -> _Any:
    """Draw the rate of each list's `top` patterns, with 95% intervals and sizes. Returns the Axes.

    A dotted line marks the rate of all rows. For a continuous target it draws means, and with a
    baseline a cross marks what was expected. For a `DifferenceFinder` it draws differences.
    """
    if isinstance(result := _latest(model), _FinderResult):
        raise TypeError("a ChangeFinder lists no patterns; draw it with ric.plot.changes")
    if isinstance(result, _ComparisonResult):
        return _differences.draw_differences(result, ax, _checked_top(top))
    return _patterns.draw_patterns(result, ax, _checked_top(top))


def breakdown(model: _Any, ax: _Any = None) -> _Any:
    """Draw a `DifferenceFinder`'s `breakdown_` as a waterfall. Returns the Axes.

    Each bar starts where the one above it stops, and the last is the overall difference.
    """
    if not isinstance(result := _latest(model), _ComparisonResult):
        raise TypeError(f"model must be a DifferenceFinder, not {type(model).__name__}")
    return _differences.draw_breakdown(result.breakdown, ax)


def stream(stream: _Any, ax: _Any = None, *, top: int = 5) -> _Any:
    """Draw a stream's `top` patterns against the rows seen or their dates. Returns the Axes.

    Each point is the rate or the mean as it was known then, in its 95% band. A cross marks where a
    pattern changed, and a dashed line where all rows did. Patterns that have left the list fill
    any spare room. The first three changes that are marked have their sentences below.
    """
    if not isinstance(result := _results.result_of(stream, _results.Names()), _StreamResult):
        raise TypeError(f"stream must be a PatternStream, not {type(stream).__name__}")
    return _stream.draw_stream(result, ax, _checked_top(top))


def changes(model: _Any, ax: _Any = None, *, top: int = 6) -> _Any:
    """Draw the `top` changes of a `ChangeFinder` or a `PatternStream`. Returns an array of Axes.

    Changes are ranked as in the report. Each panel has a segment's history beside the other rows',
    with its start and any end marked. Periods with few rows are pooled. `ax` may be several Axes.
    """
    result = _results.result_of(model, _results.Names())
    if not isinstance(result, _FinderResult | _StreamResult):
        raise TypeError(
            f"model must be a ChangeFinder or a PatternStream, not {type(model).__name__}"
        )
    return _changes.draw_changes(result.changes, ax, _checked_top(top))


def effects(model: _Any, ax: _Any = None, *, top: int = 12, label: _Any = None) -> _Any:
    """Draw a predictor's effects for its `top` columns, on one scale. Returns an array of Axes.

    Columns are ranked by `feature_importances_`, as in the report, and show at most their 15
    strongest levels. Grey bars show where the rows are. With many classes each has a colour,
    unless `label` names one.
    """
    if not isinstance(result := _latest(model), _PredictorResult):
        raise TypeError(
            f"model must be a PatternClassifier or a PatternRegressor, not {type(model).__name__}"
        )
    return _effects.draw_effects(result, ax, _checked_top(top), label)


def convergence(frame: _Any, ax: _Any = None) -> _Any:
    """Draw the result of `ric.convergence` against the number of chains. Returns the Axes.

    Three panels show time, the list's recall and Jaccard index, and the errors beside their
    theoretical curve. Each kind of candidates has a colour, and bands span the repeats. `ax` may
    be three Axes, or one for the errors alone.
    """
    return _convergence.draw_convergence(frame, ax)


def _latest(model: _Any) -> _Any:
    """The result of a model, or of the one inside a stream."""
    result = _results.result_of(model, _results.Names())
    return result.latest if isinstance(result, _StreamResult) else result


def _checked_top(top: _Any) -> int:
    if isinstance(top, bool) or not isinstance(top, _Integral) or int(top) < 1:
        raise ValueError(f"top must be a positive integer, not {top!r}")
    return int(top)
