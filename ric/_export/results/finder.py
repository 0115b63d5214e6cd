"""The result of a `ChangeFinder`."""

from collections import Counter
from dataclasses import dataclass, replace

from ric._changes.monitor import Monitor
from ric._changes.unwatched import unwatched_by
from ric._export.results.blocks import ColumnRow, Page, Section, spaced
from ric._export.results.change_list import ChangeList
from ric._export.results.dataset import Dataset
from ric._export.words import column_text, count_text, reading_text

_MOST_IN_SUMMARY = 20


@dataclass(frozen=True)
class FinderResult:
    model_name: str
    dataset: Dataset
    changes: ChangeList
    monitor: Monitor
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        label, metric = self.changes.label, self.changes.log.metric
        if label is not None and not metric.labels:
            raise ValueError(f"label is {label!r}, but y has no classes")
        if label is not None and label not in (labels := metric.labels):
            raise ValueError(f"label must be one of the classes, {labels[:12]}, not {label!r}")

    def _extent(self) -> str:
        rows, span = replace(self.dataset, span=None).extent(), self.changes.log.dates.extent()
        return f"{rows} ({span})" if span else rows

    def _how_rows_count(self) -> list[str | None]:
        return [self.changes.log.metric.definition(), self.dataset.weighting()]

    def summary(self) -> list[Section]:
        opening = Section([self._extent(), *self._how_rows_count()])
        return [opening, *self.changes.sections(_MOST_IN_SUMMARY)]

    def page(self, most: int) -> Page:
        changes, n_columns = self.changes, len(self.monitor.schema.names)
        source = f"From {self._extent()}, with {count_text(n_columns, 'column')}."
        columns = self._readings(5 * most)
        groups = (
            "The rows come in groups. In judging a period, the rows of a group share the weight of "
            "one. The figures shown are those of the rows."
        )
        return Page(
            "When and where the rows changed",
            spaced(source, *self._how_rows_count()),
            [],
            changes.lead(),
            [*changes.chapters(most), *changes.unwatched()],
            caveats=changes.caveats() + [groups] * self.dataset.has_groups,
            columns=columns,
            n_other_columns=n_columns - len(columns),
            noun="change",
            model_name=self.model_name,
        )

    def _readings(self, most: int) -> list[ColumnRow]:
        """If the columns are too many, the most used are kept."""
        stories, watched = self.changes.stories, self.changes.log.columns[0]
        used = Counter(name for story in stories for name, _ in story.change.items or ())
        texts = {
            name: reading_text(coding, is_whole=False)
            for name, coding in zip(watched.names, watched.codings, strict=True)
        }
        left_out = "left out, since it only tells the time"
        texts |= dict.fromkeys(unwatched_by(self.monitor).time_columns, left_out)
        kept = set(sorted(texts, key=lambda name: -used[name])[:most])
        return [ColumnRow(column_text(x), texts[x], used[x]) for x in texts if x in kept]
