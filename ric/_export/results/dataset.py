"""What the rows are: how many, how they count, their groups, their sample and their span."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ric._export.results.metrics import Metric
from ric._export.results.units import Unit, Weight
from ric._export.words import column_text, count_text, duration_text, rows_text, size_text


@dataclass(frozen=True)
class Dataset:
    """Rows from which all the figures come alike."""

    n_rows: int
    total: float  # Their weight, or their exposure.
    weight_type: str | None  # None if the rows have no weights.
    has_exposure: bool
    half_life: float | pd.Timedelta | None
    span: tuple[Any, Any] | None  # The earliest and the latest time.
    has_groups: bool
    group_column: str | None = None  # This and the next two are None if they are not known.
    n_groups: int | None = None
    n_sampled: int | None = None
    sketches_groups: bool = False  # Running counts only estimate a pattern's number of groups.

    where: ClassVar[str] = ""  # Which rows a pattern's figures come from.
    verb: ClassVar[str] = "is"  # As in "Where spend is high".
    repeats: ClassVar[str] = "reports"  # What a rate of false findings is a share of.

    @property
    def unit(self) -> Unit:
        return Weight() if self._counts_unevenly or self.half_life is not None else Unit()

    @property
    def _counts_unevenly(self) -> bool:
        return self.has_exposure or self.weight_type == "relative"

    @property
    def is_estimated(self) -> bool:
        """Whether the figures were scaled up from a sample."""
        return self.n_sampled is not None and self.n_sampled < self.n_rows

    @property
    def independent(self) -> str:
        return "groups" if self.has_groups else "rows"

    def extent(self) -> str:
        text = count_text(self.n_rows)
        if self.weight_type == "count" and self.unit.is_rows:
            text += f" that stand for {size_text(self.total)}"
        if self.n_groups is not None:
            text += f" in {count_text(self.n_groups, 'group')}"
        return text if self.span is None else f"{text} ({self.period(*self.span)})"

    def weighting(self) -> str | None:
        if self.weight_type == "relative":
            return "The weights are read as relative: a heavy row is still one row."
        return "The weights are read as counts of rows." if self.weight_type == "count" else None

    def fading(self) -> str | None:
        if (life := self.half_life) is None:
            return None
        span = duration_text(life) if isinstance(life, pd.Timedelta) else count_text(life)
        return f"Newer rows count for more: a row counts half after {span}."

    def sampling(self) -> str | None:
        """A count that was scaled up would otherwise pass for an exact one."""
        if not self.is_estimated:
            return None
        return f"Estimated from a random sample of {count_text(self.n_sampled or 0)}."

    def overall(self, metric: Metric, label: Any) -> str | None:
        # The classes' totals are exact, but a continuous target's figures are the sample's.
        about = ", judging by the sample" if self.is_estimated and metric.mean is not None else ""
        return f"Overall, {metric.level(label, metric.overall(label))}{about}."

    def found(self, n_subgroups: int) -> str:
        """What comes before "from the rest"."""
        return f"{count_text(n_subgroups, 'subgroup')} differ{'s' if n_subgroups == 1 else ''}"

    def groups(self, n_groups: float) -> str:
        """Those of one pattern."""
        about = "at least " if self.is_estimated else "about " if self.sketches_groups else ""
        return about + count_text(round(n_groups), "group")

    def caveats(self, metric: Metric, noun: str) -> list[str | None]:
        independence = (
            "Rows are taken to be independent. Copies of a row, or many rows about one person, "
            "make chance look like a finding."
        )
        if self.has_groups:
            each = f", one for each {column_text(self.group_column)}" if self.group_column else ""
            independence = (
                f"The rows come in groups{each}. Groups are taken to be independent, and the rows "
                "of one need not be: the figures are those of the rows, and how sure they are "
                "allows for the groups."
            )
        weights = (
            f"A row counts toward {'an' if metric.noun == 'average' else 'a'} {metric.noun} by its "
            f"{metric.unit.name}, but how sure that is comes from how much the rows differ."
        )
        return [
            independence,
            weights if self._counts_unevenly else None,
            self._origin(noun),
        ]

    def _origin(self, noun: str) -> str | None:
        if not self.is_estimated:
            return None
        size = count_text(self.n_sampled or 0)
        return f"The figures come from a random sample of {size}, scaled up to all rows."

    def time(self, time: Any) -> str:
        """The longer the span, the coarser the time."""
        if not isinstance(time, pd.Timestamp):
            return f"time {time}" if isinstance(time, pd.Timedelta) else f"time {time:.15g}"
        hours = (self.span[1] - self.span[0]) / pd.Timedelta(hours=1) if self.span else 0
        text = time.isoformat(" ", "seconds")[: 10 if hours > 240 else 16 if hours > 1 else 19]
        return text + " UTC" * (time.tzinfo is not None and len(text) > 10)

    def period(self, start: Any, stop: Any) -> str:
        return " to ".join(dict.fromkeys(map(self.time, (start, stop))))

    def moment(self, row: int, time: Any) -> str:
        return f"row {row:,}" if pd.isna(time) else f"{self.time(time)}, row {row:,}"


@dataclass(frozen=True, kw_only=True)
class Windows(Dataset):
    """A stream's rows. Each pattern has its own window, which may be newer than the search."""

    has_first_window: bool  # Whether any window starts with the first row.
    where, verb, repeats = " in that window", "was found to be", "searches"

    def sampling(self) -> str | None:
        is_whole = self.n_sampled is not None and not self.is_estimated
        if is_whole or not self.has_first_window:
            return None
        return "A window that starts with the first row may be estimated from a random sample."

    def overall(self, metric: Metric, label: Any) -> str | None:
        # Without its sample, a stream knows the mean only as of its last refresh.
        is_stale = metric.mean is not None and not self.n_sampled
        return None if is_stale else super().overall(metric, label)

    def found(self, n_subgroups: int) -> str:
        return f"The latest search found {count_text(n_subgroups, 'subgroup')} to differ"

    def _origin(self, noun: str) -> str:
        return (
            f"All figures about a {noun} come from one window of the stream, which is named "
            f"beside them. Windows differ between {noun}s. {self.sampling() or ''}"
        )

    def window(self, row: dict[str, Any]) -> str:
        rows = rows_text(row["start_row"], row["stop_row"])
        ends: list[Any] = [row.get("start_time"), row.get("stop_time")]
        if any(map(pd.isna, ends)) or ends[0] > ends[1]:  # Then the rows are not in time order.
            return rows
        return f"{rows}, {self.period(*ends)}"
