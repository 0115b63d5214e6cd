"""What is said of a search that tests its subgroups against chance."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ric._export.results.dataset import Dataset
from ric._export.results.units import Unit
from ric._export.words import p_value_text, shortened

SELECTION = (
    "The ranges allow for the subgroups having been picked because they stand out, but the figure "
    "itself may be a little less extreme in new rows."
)


class Closest(NamedTuple):
    """The best candidate of a search that listed nothing."""

    pattern: str
    number: float  # Its label's.
    size: float
    value: float
    p_value: float

    @classmethod
    def of(cls, remarks: Mapping[str, Any]) -> Self | None:
        return (
            cls(remarks["closest"], *remarks["closest_figures"]) if "closest" in remarks else None
        )

    def sentence(self, unit: Unit, total: float, clause: str) -> str:
        size = unit.size(self.size, self.size / total)
        return (
            "The closest, which is unproven and may well be chance: "
            f"{shortened(self.pattern, 400)} ({size}), where {clause} "
            f"(p-value {p_value_text(self.p_value)})."
        )


def multiplicity_caveat(null: str, alpha: float, dataset: Dataset) -> str:
    return (
        "The search tried a great many combinations of conditions, and allowed for that. "
        f"If {null}, it would list anything in at most {100 * alpha:g}% of such {dataset.repeats}."
    )
