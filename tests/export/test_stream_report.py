"""Every number in a stream's report is recomputed from the log, with pandas."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import ric
from ric._engine.access import engine_of
from tests.export.logs import RawLog
from tests.export.pages import rows_of, written_page

N_ROWS = 45_000
WINDOW = r"rows ([\d,]*\d) to ([\d,]*\d)"


def drifting_log():
    """One subgroup loses its clicks at row 22,000, and all rows gain some at 36,000."""
    X, y = ric.datasets.clicks(N_ROWS)
    rng, rows = np.random.default_rng(0), np.arange(N_ROWS)
    y = y.mask((X["app"] == "games") & (X["banner"] == 1) & (rows > 22_000), 0)
    y = y.mask((rng.random(N_ROWS) < 0.06) & (rows > 36_000), 1)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * rows, "min")
    return X.drop(columns="price"), y, times


class Audit:
    """Strikes out of a page each passage that it has recomputed."""

    def __init__(self, stream, X, y, times, page):
        self.stream, self.X, self.y, self.times, self.is_mean = stream, X, y, times, y.max() > 1
        self.source = page.source[page.source.index("<body>") : page.source.index('id="columns"')]
        self.outcome = "y" if self.is_mean else "y = 1"

    def show(self, value):
        if self.is_mean:
            return f"{value:#.4g}" if value else "0"
        return f"{value:.2%}" if 0 < value < 0.001 else f"{value:.1%}"

    def day(self, row):
        return f"{self.times[row - 1]:%Y-%m-%d}"

    def window(self, first, last):
        rows = np.arange(1, N_ROWS + 1)
        return (rows >= int(first.replace(",", ""))) & (rows <= int(last.replace(",", "")))

    def pattern_in(self, passage):
        """The listed pattern whose conditions the passage names, and its rows."""
        named = sorted(re.findall(r"<b>(\w+)</b> is", passage))
        (row,) = [
            row
            for row in self.stream.patterns_.to_dict("records")
            if sorted(name for name, _ in row["items"]) == named and row["label"] in (1, "high")
        ]
        return row, rows_of(self.X, row["items"])

    def check(self, expression, expected_in):
        def strike(found):
            text = plain(re.sub(r"<b>\w+</b> is [a-z ]*<b>.*?</b>", "", found[0]))
            for passage in expected_in(found[0]):
                assert passage in text
                text = text.replace(passage, "", 1)
            assert not re.search(r"\d", text), text
            return ""

        self.source, n_found = re.subn(expression, strike, self.source, flags=re.DOTALL)
        return n_found

    def opening(self, _):
        level = "y averages" if self.is_mean else "the rate of y = 1 is"
        yield f"From {N_ROWS:,} rows ({self.day(1)} to {self.day(N_ROWS)}), with 7 columns."
        yield f"Overall, {level} {self.show(self.y.mean())}."

    def headline(self, passage):
        held, ends = self.pattern_in(passage)[1], re.search(WINDOW, passage).groups()
        window = self.window(*ends)
        inside, rest = self.y[held & window], self.y[~held & window]
        verbs = ("averages", "in") if self.is_mean else ("in", "of")
        first, last = np.flatnonzero(window)[[0, -1]] + 1
        yield (
            f"{self.outcome} {verbs[0]} {self.show(inside.mean())} {verbs[1]} {len(inside):,} "
            f"rows, against {self.show(rest.mean())} elsewhere "
            f"(rows {ends[0]} to {ends[1]}, {self.day(first)} to {self.day(last)})."
        )

    def card(self, passage):
        yield from self.headline(passage)
        row, held = self.pattern_in(passage)
        window = self.window(*re.search(WINDOW, passage).groups())
        whole, inside, rest = self.y[window], self.y[held & window], self.y[~held & window]
        excess = inside.sum() - len(inside) * whole.mean()
        yield f"These are {len(inside) / len(whole):.1%} of the rows in that window."
        size = f"{abs(excess):,.0f}" if abs(excess) >= 10 else f"{abs(excess):.2g}"
        if self.is_mean:
            yield f"is {size} {'more' if excess > 0 else 'less'} than"
        else:
            yield f"{size} {'more' if excess > 0 else 'fewer'} with y = 1 than"
        # An interval also allows for the search and the stream's variation, so it is only bounded.
        figure = "mean" if self.is_mean else "confidence"
        low, high = row[f"{figure}_low"], row[f"{figure}_high"]
        assert low <= inside.mean() <= high
        assert high - low >= 3.5 * inside.sem()
        yield f"likely between {self.show(low)} and {self.show(high)}."
        for name, rows in ("in that window", whole), ("These rows", inside), ("other rows", rest):
            yield f"{name} {self.show(rows.mean())} {len(rows):,}"

    def change(self, passage):
        """A change's card, or its first sentence and its end."""
        log, records = RawLog(self.X, self.y, self.times), engine_of(self.stream).changes
        listed = dict(self.stream.patterns_[["pattern", "items"]].to_numpy())
        records = [x._replace(items=x.items or listed.get(x.pattern, ())) for x in records]
        change = next(x for x in records if log.move(x) in plain(passage))
        yield f"{self.outcome} " * (change.kind == "rate") + log.move(change)
        yield from log.ending(change, records)
        if "<article>" not in passage:
            return
        yield from log.details(change, plain(passage), is_by_day=False)
        if "<svg" in passage:
            yield log.chart(change, passage, is_by_day=False)

    def watching(self, passage):
        n_judged = (self.times[-1] - self.times[0]).days - 7
        yield f"{n_judged} periods of 1 day were judged, after the first 7,"

    def panel(self, passage):
        row, held = self.pattern_in(passage)
        ends = re.search(WINDOW, passage).groups()
        window, history = self.window(*ends), history_of(self.stream, row)
        yield (
            f"{self.outcome} {'averages' if self.is_mean else 'is'} "
            f"{self.show(self.y[held & window].mean())}, against "
            f"{self.show(self.y[window].mean())} in all rows (rows {ends[0]} to {ends[1]})."
        )
        spans = list(map(slice, history["start_row"], history["stop_row"]))
        values = [self.y[span][held[span]].mean() for span in spans]
        overall = [self.y[span].mean() for span in spans]
        low, high = min(*history["low"], *overall), max(*history["high"], *overall)
        yield f"{self.show(high)} {self.show(low)}"
        lines = re.findall(r'<polyline[^>]* points="(.*?)"', passage)
        for line, expected in zip(lines, (overall, values), strict=True):
            heights = np.array([float(point.split(",")[1]) for point in line.split()])
            drawn = high - (high - low) * heights / 100
            assert drawn == pytest.approx(expected, abs=1e-3 * (high - low))
        for position in history["position"].iloc[[0, -1]]:
            yield f"{self.day(position)}, row {position:,}"


def history_of(stream, row):
    history = engine_of(stream).history_frame().dropna(subset="value")
    return history[history["pattern"] == row["pattern"]]


def plain(source):
    text = re.sub(r"</?b>", "", source)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


@pytest.mark.parametrize("amount", [1, 12.5])
def test_every_number_in_a_streams_report_is_that_of_the_rows_it_names(tmp_path, amount):
    X, y, times = drifting_log()
    y = (y * amount).rename("y")
    stream = ric.PatternStream(ric.SubgroupFinder(n_patterns=3, random_state=0))
    for rows in np.array_split(np.arange(N_ROWS), 7):
        stream.partial_fit(X.iloc[rows], y.iloc[rows], time=times[rows])
    page = written_page(stream, tmp_path / "page.html", label=1 if amount == 1 else "high")
    audit = Audit(stream, X, y, times, page)
    assert audit.check(r'<p class="soft">From.*?</p>', audit.opening) == 1
    records = engine_of(stream).changes
    n_changes, n_over = len(stream.changes_), sum(x.stop >= 0 for x in records)
    count = f"{n_changes} changes on record" + f", of which {n_over} ha" * (0 < n_over < n_changes)
    assert audit.check(r"<p>\d+ changes on record.*?</p>", lambda _: [count]) == 1
    audit.check(r'<p class="soft">\d+ periods.*?</p>', audit.watching)
    assert audit.check(r'<p class="alert">.*?</p>', audit.change) == min(n_changes, 3)
    cards = r"<article>\s*<h3>[^\n]* (?:rose|fell) from .*?</article>"
    assert audit.check(cards, audit.change) == n_changes >= 2
    assert audit.check(r"<li>Where.*?</li>", audit.headline) == 3
    assert audit.check(r"<article>\s*<h3>[^\n]*</b>: .*?</article>", audit.card) == 3
    assert audit.check(r"<article>.*?</article>", audit.panel) == 3
    left = plain(audit.source).replace("y = 1", "").replace("under 0.5% of the rows", "")
    assert re.findall(r"\S*\d\S* \w+", left) == [
        *("3 subgroups", "5% of", "95% interval", "19 in", "20 such")
    ]
    assert stream.patterns_["start_row"].max() > 22_000


def test_a_streams_summary_names_its_windows_and_changes():
    X, y, times = drifting_log()
    stream = ric.PatternStream(ric.SubgroupFinder(random_state=0)).partial_fit(X, y, time=times)
    summary = stream.summary()
    assert f"Overall, the rate of click = 1 is {y.mean():.1%}." in summary
    for row in stream.patterns_.itertuples():
        assert f"rows {row.start_row + 1:,} to {row.stop_row:,}, {row.start_time:%F}" in summary
    for change in stream.changes_.itertuples():
        move = rf"from {change.before:.1%}.* to {change.after:.1%}"
        assert re.search(rf"{move}.*\n.*[Bb]y {change.time:%F}", summary)
