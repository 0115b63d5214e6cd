"""A log with a planted change, and what must be said of a change, worked out from the raw rows."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.export.pages import rows_of

N_DAYS = 100


def flights(days, per_day=600, rate=0.4):
    """One carrier at one airport is often late on these days. Also returns its rows."""
    rng, n_rows = np.random.default_rng(0), N_DAYS * per_day
    values = {"carrier": list("ABCDE"), "origin": ["JFK", "LGA", "EWR", "BOS"], "gate": list("xyz")}
    X = pd.DataFrame({name: rng.choice(cells, n_rows) for name, cells in values.items()})
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(n_rows) * 86_400 // per_day, "s")
    hit = ((X["carrier"] == "A") & (X["origin"] == "JFK")).to_numpy()
    chances = np.where(hit & np.isin(np.arange(n_rows) // per_day, days), rate, 0.08)
    return X, pd.Series(rng.random(n_rows) < chances, name="y").astype(int), times, hit


def percent(share):
    return f"{share:.2%}" if 0 < share < 0.001 else f"{share:.1%}"


def points(gap):
    return f"{100 * gap:+z.{2 if 1e-12 < abs(gap) < 0.001 else 1}f} points"


def amount(number, sign=""):
    return f"{number:{sign}#.4g}" if number else "0"


def size(number):
    return f"{abs(number):,.0f}" if abs(number) >= 10 else f"{abs(number):.2g}"


class RawLog:
    """Rows in time order, with periods of a day. Of a record it trusts only the row numbers."""

    def __init__(self, X, y, times, sample_weight=1.0, exposure=1.0, baseline=None):
        self.X, self.times, self.is_gap = X, times, baseline is not None
        self.is_amount = y.max() > 1
        self.weights = sample_weight * np.ones(len(X))
        self.amounts = self.weights * (y.to_numpy() - (baseline if self.is_gap else 0))
        self.sizes = self.weights * exposure

    def day(self, row):
        return f"{self.times[row]:%Y-%m-%d}"

    def row_at(self, position):
        return int(self.times.searchsorted(pd.Timestamp(int(position), unit="us")))

    def held(self, change):
        return rows_of(self.X, change.items) if change.items else np.ones(len(self.X), bool)

    def n_days(self, first, stop):
        return self.times[first:stop].normalize().nunique()

    def sums(self, change, first, stop, of_others=False):
        held, weights = self.held(change)[first:stop] ^ of_others, self.weights[first:stop]
        if change.kind == "rate":
            return self.amounts[first:stop][held].sum(), self.sizes[first:stop][held].sum()
        return weights[held].sum(), weights.sum() if change.items else self.n_days(first, stop)

    def level(self, *where):
        return np.divide(*self.sums(*where))

    def excess(self, change, stop):
        total, whole = self.sums(change, change.after_start, stop)
        return total - whole * self.level(change, change.before_start, change.before_stop)

    def gap(self, gap):
        return amount(gap, "+") if self.is_amount else points(gap)

    def show_rate(self, level):
        return (self.gap if self.is_gap else amount if self.is_amount else percent)(level)

    def show(self, change, level):
        if change.kind == "rate":
            return self.show_rate(level)
        return percent(level) if change.items else size(level)

    def windows(self, change):
        return (change.before_start, change.before_stop), (change.after_start, change.row)

    def move(self, change):
        levels = [self.level(change, *window) for window in self.windows(change)]
        before, after = (self.show(change, level) for level in levels)
        verb = "rose" if levels[1] > levels[0] else "fell"
        verb = "went" if self.is_gap and change.kind == "rate" else verb
        if np.isnan(change.start):
            rows = [f"(rows {first + 1:,} to {stop:,})" for first, stop in self.windows(change)]
            return f"{verb} from {before} {rows[0]} to {after} {rows[1]}."
        return f"{verb} from {before} to {after}, starting around {self.day(change.after_start)}."

    def ending(self, change, changes):
        later = [
            x
            for x in changes
            if (x.kind, x.pattern, x.label) == (change.kind, change.pattern, change.label)
            and x.row > change.row
        ]
        if not np.isnan(change.stop):
            yield f"It ended around {self.day(self.row_at(change.stop))},"
        elif later and not np.isnan(later[0].start):
            yield f"It changed again around {self.day(later[0].after_start)}."
        elif not np.isnan(change.start):
            yield "No end to it has been detected."

    def more(self, change, excess):
        is_rows = (change.kind == "volume" or not self.is_amount) and (self.weights % 1 == 0).all()
        if not is_rows:
            return f"{size(excess)} {'more' if excess > 0 else 'less'}"
        return f"{size(excess)} {'more' if excess > 0 else 'fewer'} rows"

    def details(self, change, text, is_by_day=True):
        """The passages that hold numbers. A stream's listed pattern goes by rows, not by days."""
        if np.isnan(change.start):
            yield f"It was noticed by {self.day(change.row - 1)}."
            return
        yield from self.elsewhere(change, text)
        yield f"By {self.day(change.row - 1)}, when it was noticed,"
        outcome = " with y = 1" * ("rows with y = 1" in text)
        yield f" {self.more(change, self.excess(change, change.row))}{outcome} than at the earlier"
        if found := re.search(r"After that, up to (\S+), the \w+ (was .*?\.)( |$)", text):
            stops = np.flatnonzero(self.times.normalize() == found[1]) + 1
            yield f"up to {found[1]},"
            assert found[2] in [self.since(change, x) for x in stops[-1 if is_by_day else 0 :]]
            yield found[2]
        if "in these rows" in text:
            window = self.windows(change)[int(self.excess(change, change.row) > 0)]
            rate = change._replace(kind="rate")
            ours, theirs = (self.show_rate(self.level(rate, *window, x)) for x in (False, True))
            outcome = "y = 1 " * (not self.is_amount and not self.is_gap)
            yield f"{outcome}was {ours} in these rows, against {theirs} in the others."

    def elsewhere(self, change, text):
        windows = self.windows(change)
        if "No such row" in text:
            assert not self.sums(change, *windows[0])[0]
            yield f"was seen among the {change.before_stop - change.before_start:,} before."
        if change.items and change.kind == "rate":
            before, after = (self.level(change, *window, True) for window in windows)
            yield f"In the other rows it moved by {self.gap(after - before)}."
        elif change.items:
            before, after = (self.sums(change, *x, True)[0] / self.n_days(*x) for x in windows)
            if before and after:
                yield f"of other rows per day moved by {after / before - 1:+z.1%}."

    def since(self, change, stop):
        level = self.show(change, self.level(change, change.row, stop))
        level += " per day" * (change.kind == "volume" and not change.items)
        total, at_alarm = self.excess(change, stop), self.excess(change, change.row)
        if total / at_alarm <= 1:
            return f"was {level}."
        return f"was {level}, which makes {self.more(change, total)} in all."

    def chart(self, change, source, is_by_day=True):
        """Checks each step's height, and the start's mark. Returns the chart's labels."""
        edges = change.trace.edges
        lines = [
            np.array([point.split(",") for point in line.split()], float)
            for line in re.findall(r'<polyline[^>]* points="(.*?)"', source)[::-1]
        ]
        places = 100 * (edges - edges[0]) / (edges[-1] - edges[0])
        rows = np.array([self.row_at(edge) for edge in edges])
        rows[-1] += rows[-1] == change.row - 1  # The last block ends at its own last row's time.
        ends = rows[np.abs(lines[0][:, :1] - places).argmin(axis=1)].reshape(-1, 2)
        assert change.after_start in ends[:, 0]
        mark = float(re.search(r'<line x1="(.*?)"', source)[1])
        assert rows[np.abs(mark - places).argmin()] == change.after_start
        levels = [[self.level(change, *x, bool(at)) for x in ends] for at in range(len(lines))]
        low, high = np.min(levels), np.max(levels)
        for line, expected in zip(lines, levels, strict=True):
            drawn = high - (high - low) * line[::2, 1] / 100
            assert drawn == pytest.approx(expected, abs=1e-3 * (high - low))
        last = self.day(rows[-1] - 1)
        if not is_by_day and last not in source:  # A block ends where the next one's rows begin.
            last = self.day(rows[-1])
        return f"{self.show(change, high)} {self.show(change, low)} {self.day(rows[0])} {last}"
