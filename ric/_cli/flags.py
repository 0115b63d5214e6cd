"""The flags that several commands share, and the parameters that they set."""

import argparse
import io
from collections.abc import Callable
from typing import Any

Flags = dict[str, tuple[Callable[[str], Any], str, str]]


def _number_or_duration(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


# Flags that set the estimator's parameter of the same name: (type, value, help).
PARAMETERS: Flags = {
    "max_order": (int, "N", "most items in a pattern (default: 4)"),
    "min_order": (int, "N", "fewest items in a pattern (default: 1)"),
    "n_confident": (int, "N", "patterns to keep per class (default: 50)"),
    "n_frequent": (int, "N", "frequent patterns to choose them from (default: 1000)"),
    "n_patterns": (int, "N", "with --boosted: most patterns in all (default: 100)"),
    "n_chains": (int, "N", "chains to draw; matters with --boosted or --no-recount"),
    "n_bins": (int, "N", "ranges to cut a column of numbers or dates into"),
    "min_count": (int, "N", "pool the values that are seen fewer times (default: 1)"),
    "sample_size": (int, "N", "rows to keep in memory per class (default: 200000)"),
    "half_life": (
        _number_or_duration,
        "SPAN",
        "rows, or with --time a duration such as 7D, after which a row counts half",
    ),
}
OF_SUBGROUPS: Flags = {
    "n_patterns": (int, "N", "most subgroups in each list (default: 10)"),
    "alpha": (float, "CHANCE", "greatest chance of listing anything for noise (default: 0.05)"),
    "min_support": (float, "SIZE", "least size of a subgroup: a share below 1, or else rows"),
    **{
        name: PARAMETERS[name]
        for name in ("max_order", "n_bins", "min_count", "sample_size", "half_life")
    },
}
FLAGGED = (
    *(PARAMETERS | OF_SUBGROUPS),
    *("candidates", "metric", "prune", "random_state", "recount", "reference"),
    *("target_type", "weight_type"),
)
_OF_SOME_COMMANDS = ("baseline", "boosted", "cohort", "label", "metric", "reference")
FILE_HELP = "CSV, TSV, JSON Lines, Parquet or Excel; - or none for standard input"


def flag_of(parameter: str) -> str:
    special = {
        "random_state": "--seed",
        "recount": "--no-recount",
        "metric": "--sum",
        "numeric_features": "--numeric",
        "categorical_features": "--categorical",
    }
    return special.get(parameter, "--" + parameter.replace("_", "-"))


def add_fitting(parser: argparse.ArgumentParser, parameters: Flags) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help=FILE_HELP)
    parser.set_defaults(**dict.fromkeys(_OF_SOME_COMMANDS))
    add(
        "--format",
        choices=["table", "csv", "json"],
        default="table",
        help="how to print the patterns (default: table)",
    )
    add("--html", metavar="FILE", help="also write a report that opens in a browser")
    add("--save", metavar="MODEL", help="save the model, with its sample of your rows")
    add("--resume", metavar="MODEL", help="add the rows to this saved model")

    _add_roles(parser)
    group = parser.add_argument_group(
        "columns", "Give several with commas between them, or repeat the flag."
    )
    for flag, text in (
        ("--drop", "leave these out"),
        ("--categorical", "read these as text, whatever they hold; or 'all'"),
        ("--numeric", "read these as numbers and cut them into ranges"),
    ):
        group.add_argument(flag, action="append", default=[], metavar="COLUMNS", help=text)

    add = parser.add_argument_group("parameters").add_argument
    for parameter, (kind, value, text) in parameters.items():
        add(flag_of(parameter), type=kind, metavar=value, help=text)
    add(
        "--target-type",
        choices=["auto", "classes", "continuous"],
        help="what a target of numbers is (default: auto)",
    )
    add("--seed", dest="random_state", type=int, metavar="N", help="random seed (default: 0)")
    add_reading(parser)


def _add_roles(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "what a row is", "These columns are in no pattern."
    ).add_argument
    add("--groups", metavar="COLUMN", help="each row's user, visit or day, if several share one")
    add("--per", metavar="COLUMN", help="explain the sum of the target over the sum of this")
    add("--weight", metavar="COLUMN", help="how much each row counts")
    add(
        "--weight-type",
        choices=["auto", "count", "relative"],
        help="whether a weight is so many rows, or relative, as in a survey (default: auto)",
    )
    add("--time", metavar="COLUMN", help="each row's date or number, by which it fades")


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("text files", "For what a file does not show.")
    group.add_argument(
        "--no-header",
        action="store_true",
        help="the first row is data; the columns are x0, x1, ...",
    )
    group.add_argument(
        "--encoding",
        type=_encoding,
        metavar="NAME",
        help="such as gbk or cp1251 (default: UTF, or else Windows-1252)",
    )
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', for 1,234"
    )
    group.add_argument(
        "--date-order", choices=["dmy", "mdy"], help="day or month first, for 01/02/2024"
    )


def _encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"unknown encoding {name!r}") from None
    return name
