"""Reading `--reference` as a value of the cohort's column."""

from typing import Any

import pandas as pd

from ric._cli.arguments import UsageError
from ric._files.names import listing, match


def reference_among(text: str, cohorts: pd.Series) -> Any:
    """The first rows may all be of the other cohort, which then tells the type."""
    spellings = {str(value): value for value in cohorts.unique().tolist()}
    if (found := match(text, list(spellings))) is not None:
        return spellings[found]
    other = next(iter(spellings.values()))
    try:
        return _like(other, text)
    except (KeyError, ValueError):
        raise UsageError(
            f"--reference {text!r} is unlike the cohorts: {listing([*spellings], 2)}"
        ) from None


def _like(other: Any, text: str) -> Any:
    if isinstance(other, bool):
        return {"true": True, "false": False}[text.lower()]
    if isinstance(other, int | float):
        return int(number) if (number := float(text)).is_integer() else number
    if isinstance(other, pd.Timedelta):
        return pd.Timedelta(text)
    if hasattr(other, "toordinal"):
        date = pd.Timestamp(text)
        return date if date.tzinfo else date.tz_localize(getattr(other, "tzinfo", None))
    return text
