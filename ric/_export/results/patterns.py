"""Lists of patterns that each have one figure: the base of every result but a comparison's."""

from abc import abstractmethod
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ric._export.results import sampled
from ric._export.results.base import ListResult
from ric._export.results.blocks import Block, Bullets, Card, Chapter, Section, paragraphs, spaced
from ric._export.results.cells import Cells, figure_cells, paper_cells
from ric._export.results.charts import Scale
from ric._export.results.findings import Finding, findings_of
from ric._export.results.listing import Listing, with_label
from ric._export.words import count_text
from ric._lazy import lazy

_HEADLINES = 6


class PatternResult(ListResult):
    @lazy
    def patterns(self) -> pd.DataFrame:
        """The table, with the same figures for every kind of model.

        `total` and `overall` are the weight and the figure of all rows. Where `count` is a sum of
        weights, `n_rows` is the number of rows, if that is known.
        """
        table, metric, sample = self.table, self.metric, self.columns.sample
        added = {
            "count": table["support"] * table.get("total", self.dataset.total),
            "total": self.dataset.total,
            "overall": np.array([metric.overall(label) for label in table["label"]], float),
        }
        table = table.assign(**{name: added[name] for name in added if name not in table})
        if "excess" not in table:
            gaps = table[metric.column] - table["overall"] if metric.has_target else 1.0
            table["excess"] = (table["count"] * gaps).fillna(0)
        if "weight" in table:  # A weight in the list "low" lowers a continuous target.
            is_low = (table["label"] == "low") & (metric.mean is not None)
            table["effect"] = table["weight"].mask(is_low, -table["weight"])
        if sample is not None and sample.n_rows == self.dataset.n_rows and not metric.unit.is_rows:
            patterns = map(self.columns.pattern, table["items"])
            table["n_rows"] = [sampled.count_rows(sample, pattern) for pattern in patterns]
        return table

    def _listed(self, label: Any) -> pd.DataFrame:
        """The rows to tell of, each labelled with its list."""
        return with_label(self.patterns, label)

    def listings(self, label: Any) -> list[Listing]:
        table = self._listed(label)
        places: dict[Any, list[int]] = {}
        for place, one in enumerate(table["label"]):
            places.setdefault(one, []).append(place)
        return self.metric.ordered([Listing(one, table.iloc[at]) for one, at in places.items()])

    @property
    def leading(self) -> Any:
        """The label that the overall figure is given for. Of many classes there may be none."""
        label = self.lists[0].label if self.lists else self.label
        return self.metric.rarer if label is None else label

    def overall(self) -> str | None:
        metric, label = self.metric, self.leading
        if metric.has_target and self.dataset.total and (label is not None or metric.is_amount):
            return self._overall(label)
        return None

    def _overall(self, label: Any) -> str | None:
        return self.dataset.overall(self.metric, label)

    def _heading(self, listing: Listing) -> str:
        return self.metric.heading(listing.label)

    def _coverage(self, listing: Listing) -> sampled.Coverage | None:
        if (sample := self.columns.sample) is None or not sample.n_rows:
            return None
        patterns = list(map(self.columns.pattern, listing.rows["items"]))
        return sampled.coverage_of(sample, patterns, self.metric.labels.index(listing.label))

    def _remarks(self, listing: Listing) -> list[str | None]:
        """What a list covers, with each row counted once, and what it leaves out."""
        if (covered := self._coverage(listing)) is None or not covered.size:
            return [listing.mirror_note()]
        n, noun = len(listing.rows), self.noun
        start = f"This {noun} covers" if n == 1 else f"These {n:,} {noun}s cover"
        about = "about " if self.dataset.is_estimated else ""
        size = self.metric.covered(listing.label, covered)
        return [f"{start} {about}{size}.", listing.mirror_note()]

    # The summary.

    def tables(self) -> list[Section]:
        return [self._section(listing) for listing in self.lists]

    def _section(self, listing: Listing) -> Section:
        if len(rows := listing.rows) == 0:
            return Section([listing.mirror_note()])
        cells, windows = self._cells(rows), list(rows.get("window", []))
        caption, overall = self._caption(listing)
        # In a stream, each window has an overall figure of its own.
        above = [f"{caption} ({overall})" if overall and not windows else caption]
        if len(set(windows)) == 1:
            above.append(f"In {windows[0]}:")
        elif windows:
            cells["window"] = windows
        return Section(above, cells | {"pattern": list(rows["pattern"])}, self._remarks(listing))

    def _caption(self, listing: Listing) -> tuple[str, str]:
        return self.metric.caption(listing.label, self._heading(listing))

    def _cells(self, rows: pd.DataFrame) -> Cells:
        return (figure_cells if self.metric.has_target else paper_cells)(self.metric, rows)

    # The page.

    def title(self) -> str:
        return self._title(self.metric.target) if self.metric.has_target else "What is common"

    def _title(self, target: str) -> str:
        return f"Where {target} stands out"

    def source(self) -> str:
        return spaced(super().source(), None if self.preface() else self.overall())

    def shown(self, most: int) -> list[Listing]:
        """At most so many patterns, with the lists taking turns."""
        lengths = _shared_out(most, [len(listing.rows) for listing in self.lists])
        return [
            listing._replace(rows=self._best(listing.rows, length))
            for listing, length in zip(self.lists, lengths, strict=True)
            if length
        ]

    def _best(self, rows: pd.DataFrame, length: int) -> pd.DataFrame:
        """Those that account for most of the target, in their own order."""
        greatest = np.argsort(-rows["excess"].abs().to_numpy(), kind="stable")
        return rows.iloc[np.sort(greatest[:length])]

    def contents(self, most: int) -> tuple[list[Block], list[Block]]:
        lists = self.shown(most)
        findings = [findings_of(listing, self.metric, self.columns) for listing in lists]
        body: list[Block] = [
            self._chapter(listing, findings[at], has_key=at == 0)
            for at, listing in enumerate(lists)
        ]
        if (n_shown := sum(map(len, findings))) < self.n_listed:
            listed = count_text(self.n_listed, self.noun)
            body += paragraphs(f"This page shows {n_shown} of the model's {listed}.", style="soft")
        return self._lead(findings) if findings else self._empty_lead(), body

    @abstractmethod
    def _found(self) -> str:
        """The lead's first sentence."""

    def _empty_lead(self) -> list[Block]:
        return paragraphs("No pattern was listed.")

    def _lead(self, lists: list[list[Finding]]) -> list[Block]:
        if self.metric.has_target:
            which = "Those that account for most:"
            lists = [sorted(one, key=lambda x: -abs(x.row["excess"])) for one in lists]
        else:  # That a single value is common is no news.
            which = "The main ones:"
            lists = [[x for x in one if x.row["order"] > 1] or one for one in lists]
        lengths = _shared_out(_HEADLINES, list(map(len, lists)))
        items = [x.sentence() for one, n in zip(lists, lengths, strict=True) for x in one[:n]]
        first = spaced(self._found(), which if len(items) < self.n_listed else None)
        return [*paragraphs(first), Bullets(items)]

    def _chapter(self, listing: Listing, findings: list[Finding], has_key: bool) -> Chapter:
        usual = self.metric.overall(listing.label) if self.metric.is_amount else 0
        scale = Scale.for_bars([x for finding in findings for x in finding.drawn()], usual)
        blocks = paragraphs(spaced(*self._remarks(listing)))
        if has_key:
            blocks += paragraphs(spaced(*findings[0].key()), style="soft")
        for finding in findings:
            if finding.row["count"]:
                blocks.append(finding.card(self._details(finding), scale, self.dataset))
            else:
                blocks.append(Card(finding.sentence(), []))
        return Chapter(self._heading(listing), blocks)

    def _details(self, finding: Finding) -> str:
        return spaced(*self._size(finding) if self.metric.has_target else (), finding.likely())

    def _size(self, finding: Finding) -> list[str]:
        return [finding.size(self.dataset), finding.excess()]

    def caveats(self) -> list[str]:
        overlap = (
            f"{self.noun.capitalize()}s can overlap, so their rows do not add up; where a list "
            "says what it covers, a row counts once. They show what goes together, and not what "
            "causes what."
        )
        return [*self._figure_caveats(), overlap] if self.n_listed else []

    def _figure_caveats(self) -> list[str]:
        return [self._interval_caveat(self.metric.noun)]


def _shared_out(most: int, lengths: list[int]) -> list[int]:
    """How many places each list gets, if they take turns."""
    turns = [(turn, at) for at, length in enumerate(lengths) for turn in range(min(length, most))]
    taken = Counter(at for _, at in sorted(turns)[:most])
    return [taken[at] for at in range(len(lengths))]
