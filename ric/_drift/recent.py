"""A stream's latest rows."""

from dataclasses import dataclass

from ric._patterns.rows import MatchedRows

_MOST_PARTS = 64


@dataclass(frozen=True)
class Recent:
    start: int
    stop: int
    parts: tuple[MatchedRows, ...] = ()

    def extended(self, rows: MatchedRows) -> "Recent":
        parts = (*self.parts, rows)
        if len(parts) > _MOST_PARTS:
            parts = (MatchedRows.joined(parts),)
        return Recent(self.start, self.stop + rows.n_rows, parts)

    def between(self, start: int, stop: int) -> MatchedRows:
        """By position in the stream. There must be some."""
        chosen, end = [], self.stop
        for part in reversed(self.parts):
            first = end - part.n_rows
            if first < stop:
                chosen.append(part.take(slice(max(start - first, 0), stop - first)))
            if (end := first) <= start:
                break
        return MatchedRows.joined(chosen[::-1])

    def since(self, start: int) -> "Recent":
        """In arrays of its own, so that a large batch is let go."""
        start = max(start, self.start)
        if start >= self.stop:
            return Recent(self.stop, self.stop)
        return Recent(start, self.stop, (self.between(start, self.stop).copy(),))
