"""The results of the searches that rank patterns without testing them: frequent and boosted."""

import pandas as pd

from ric._export.results.blocks import Block, paragraphs
from ric._export.results.cells import Cells, figure_cells, paper_cells
from ric._export.results.findings import Finding
from ric._export.results.listing import Listing
from ric._export.results.patterns import PatternResult
from ric._export.words import count_text


class FrequentResult(PatternResult):
    selection = (
        "But these patterns were picked from many because they stand out, so expect less extreme "
        "figures in new rows."
    )

    def _cells(self, rows: pd.DataFrame) -> Cells:
        return (figure_cells if self.metric.is_amount else paper_cells)(self.metric, rows)

    def _best(self, rows: pd.DataFrame, length: int) -> pd.DataFrame:
        """The search has ranked them already."""
        return rows.head(length)

    def _found(self) -> str:
        return f"The search listed {count_text(self.n_listed, self.noun)}."

    def _size(self, finding: Finding) -> list[str]:
        return [finding.size(self.dataset)]


class BoostedResult(FrequentResult):
    def _heading(self, listing: Listing) -> str:
        if not self.metric.is_amount:
            return super()._heading(listing)
        verb = "raise" if listing.label == "high" else "lower"
        return f"Patterns that {verb} the predicted {self.metric.target}"

    def _empty_lead(self) -> list[Block]:
        return paragraphs(
            "No combination of columns was found that adds to what the columns say one by one."
        )

    def _figure_caveats(self) -> list[str]:
        return [
            *super()._figure_caveats(),
            "These patterns were chosen as corrections to what the columns say one by one. So a "
            f"pattern can matter to a model even if its own {self.metric.noun} is ordinary.",
        ]
