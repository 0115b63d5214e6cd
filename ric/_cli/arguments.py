"""The flags and their help. Nothing heavy is imported, so `--help` answers at once."""

import argparse
import io
import sys
from typing import Any, NoReturn

import ric

# Flags that set the estimator's parameter of the same name: (type, value, help).
PARAMETERS: dict[str, tuple[type, str, str]] = {
    "max_order": (int, "N", "most items in a pattern (default: 4)"),
    "min_order": (int, "N", "fewest items in a pattern (default: 1)"),
    "n_confident": (int, "N", "patterns to keep per class (default: 50)"),
    "n_frequent": (int, "N", "frequent patterns to choose them from (default: 1000)"),
    "n_patterns": (int, "N", "with --boosted: most patterns in all (default: 100)"),
    "n_chains": (int, "N", "chains to draw; matters with --boosted or --no-recount"),
    "n_bins": (int, "N", "ranges to cut a column of numbers or dates into"),
    "min_count": (int, "N", "pool the values that are seen fewer times (default: 1)"),
    "sample_size": (int, "N", "rows to keep in memory per class (default: 200000)"),
    "half_life": (float, "ROWS", "rows after which a row counts half (default: never)"),
}
_OF_SUBGROUPS = {
    "n_patterns": (int, "N", "most subgroups in each list (default: 10)"),
    "alpha": (float, "CHANCE", "greatest chance of listing anything for noise (default: 0.05)"),
    **{
        name: PARAMETERS[name]
        for name in ("max_order", "n_bins", "min_count", "sample_size", "half_life")
    },
}
_PRUNINGS = {"significant": "significant", "true": True, "false": False}

_FILE_HELP = "CSV, TSV or Parquet, compressed or not; - or none for standard input"
_EXPLAIN_EXAMPLES = """\
examples:
  ric explain clicks.csv --target click --drop id --class 1
  ric explain segments.csv --target stalled --weight viewers
  ric explain scored.parquet --target price --baseline predicted_price
"""
_MINE_EXAMPLES = """\
examples:
  ric mine clicks.csv --target click --drop id --n-confident 10
  ric mine day1.csv.gz day2.csv.gz --target click --boosted --save clicks.ric
  ric mine day3.csv.gz --target click --resume clicks.ric --save clicks.ric
"""
_TRANSFORM_EXAMPLES = """\
examples:
  ric transform clicks.ric new.csv --keep id --output features.parquet
"""


class UsageError(ValueError):
    """The command was typed wrongly, whatever the files hold."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **settings,
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see '{self.prog} --help'")


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="ric",
        description="Find the feature interactions that matter in a table.",
        epilog="'ric COMMAND --help' lists a command's flags.",
    )
    parser.add_argument("--version", action="version", version=f"ric {ric.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    _add_explain(
        commands.add_parser(
            "explain",
            help="list where a column is unusually high or low",
            usage="ric explain [FILE ...] --target COLUMN [options]",
            description="List the subgroups in which a column is unusually high or low.",
            epilog=_EXPLAIN_EXAMPLES,
        )
    )
    _add_mine(
        commands.add_parser(
            "mine",
            help="find frequent or boosted patterns",
            usage="ric mine [FILE ...] [--target COLUMN] [options]",
            description="Find patterns in one or more files, which may be larger than memory.",
            epilog=_MINE_EXAMPLES,
        )
    )
    _add_transform(
        commands.add_parser(
            "transform",
            help="turn the patterns of a saved model into columns",
            usage="ric transform MODEL [FILE] [--output FILE] [options]",
            description="Write a column per pattern of a saved model, with 1 in the "
            "rows that match.",
            epilog=_TRANSFORM_EXAMPLES,
        )
    )
    # Only a command's own parser can take files that come after a flag.
    if arguments and arguments[0] in commands.choices:
        command = commands.choices[arguments[0]]
        options = argparse.Namespace(command=arguments[0])
        return _completed(command.parse_intermixed_args(arguments[1:], options), command)
    return parser.parse_args(arguments or ["--help"])


def _completed(options: argparse.Namespace, parser: argparse.ArgumentParser) -> argparse.Namespace:
    if options.command == "transform":
        options.files = [] if options.file is None else [options.file]
        options.output = None if options.output == "-" else options.output
    elif "-" in (options.save, options.html):
        parser.error(f"{'--save' if options.save == '-' else '--html'} needs the name of a file")
    elif options.target is None and (options.boosted or options.target_type):
        parser.error(f"{'--boosted' if options.boosted else '--target-type'} needs a --target")
    if not options.files:
        if sys.stdin is None or sys.stdin.isatty():
            parser.error("name a FILE, or pipe a table in")
        options.files = ["-"]
    return options


def flag_of(parameter: str) -> str:
    special = {"random_state": "--seed", "recount": "--no-recount"}
    return special.get(parameter, "--" + parameter.replace("_", "-"))


def _add_explain(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--target", metavar="COLUMN", required=True, help="the column to explain")
    add("--baseline", metavar="COLUMN", help="what was expected of the target, as by a model")
    add("--class", dest="label", metavar="VALUE", help="print only this list; or high, or low")
    _add_fitting(parser, _OF_SUBGROUPS)
    parser.set_defaults(boosted=False)


def _add_mine(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--target",
        metavar="COLUMN",
        help="the column to explain; without it, patterns are ranked by frequency",
    )
    add(
        "--boosted",
        action="store_true",
        help="find what most helps a linear model, not what is frequent and confident",
    )
    add(
        "--no-recount",
        dest="recount",
        action="store_const",
        const=False,
        help="estimate from chains, as the paper does, instead of counting the sample",
    )
    add(
        "--prune",
        type=_pruning,
        metavar="HOW",
        help="drop what shorter patterns explain: significant (default), true or false",
    )
    _add_fitting(parser, PARAMETERS)
    parser.set_defaults(baseline=None, label=None)


def _pruning(text: str) -> object:
    if text.lower() not in _PRUNINGS:
        raise argparse.ArgumentTypeError(f"expected significant, true or false, not {text!r}")
    return _PRUNINGS[text.lower()]


def _add_fitting(
    parser: argparse.ArgumentParser, parameters: dict[str, tuple[type, str, str]]
) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help=_FILE_HELP)
    add("--weight", metavar="COLUMN", help="how many rows each stands for")
    add(
        "--format",
        choices=["table", "csv", "json"],
        default="table",
        help="how to print the patterns (default: table)",
    )
    add("--html", metavar="FILE", help="also write a report that opens in a browser")
    add("--save", metavar="MODEL", help="save the model, with its sample of your rows")
    add("--resume", metavar="MODEL", help="add the rows to this saved model")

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
    _add_reading(parser)


def _add_transform(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model from --save or from Python")
    add("file", nargs="?", metavar="FILE", help=_FILE_HELP)
    add(
        "--output",
        metavar="FILE",
        help="write here, as the name says: .csv, .tsv, .parquet, .csv.gz and so on "
        "(default: CSV on standard output)",
    )
    add(
        "--keep",
        action="append",
        default=[],
        metavar="COLUMNS",
        help="copy these columns, such as an identifier, ahead of the patterns",
    )
    _add_reading(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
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
