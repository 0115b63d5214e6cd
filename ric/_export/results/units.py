"""What a `count` is a sum of: rows, weights or exposures. Only rows may be called rows."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ric._export.words import count_text, size_text
from ric._patterns.text import percent_text


@dataclass(frozen=True)
class Unit:
    """Rows, each counted once or as often as its weight says."""

    name: str = "rows"
    is_rows: ClassVar[bool] = True

    @property
    def whole(self) -> str:
        """What follows "10% of"."""
        return self.name

    def size(self, count: float, share: float) -> str:
        return count_text(count)

    def cell(self, count: float, total: float) -> str:
        """A size under the title `name`."""
        return size_text(count)

    def cells(self, rows: pd.DataFrame) -> dict[str, list[str]]:
        return {"rows": list(map(size_text, rows["count"]))}

    def share(self, row: dict[str, Any], where: str) -> str:
        whole = f"the rows{where}" if where else "all rows"
        return f"These are {percent_text(row['support'])} of {whole}"


@dataclass(frozen=True)
class Weight(Unit):
    """Relative or faded weights. Their sum means little, so a share of it is shown."""

    name: str = "weight"
    is_rows = False

    @property
    def whole(self) -> str:
        return f"the {self.name}"

    def size(self, count: float, share: float) -> str:
        return f"{percent_text(share)} of {self.whole}"

    def cell(self, count: float, total: float) -> str:
        return percent_text(count / total)

    def cells(self, rows: pd.DataFrame) -> dict[str, list[str]]:
        return {"of weight": list(map(percent_text, rows["support"]))}

    def share(self, row: dict[str, Any], where: str) -> str:
        start = "These rows have"
        if "n_rows" in row:
            start = f"These {count_text(n)} have" if (n := row["n_rows"]) > 1 else "This row has"
        return f"{start} {self.size(row['count'], row['support'])}{where}"


class Exposure(Weight):
    """The denominator of a ratio, whose sum does mean something."""

    def cell(self, count: float, total: float) -> str:
        return size_text(count)

    def cells(self, rows: pd.DataFrame) -> dict[str, list[str]]:
        return {f"sum of {self.name}": list(map(size_text, rows["count"]))}
