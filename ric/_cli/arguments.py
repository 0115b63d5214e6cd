"""The commands and their help. Nothing heavy is imported, so `--help` answers at once."""

import argparse
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import ric
from ric._cli.flags import FILE_HELP, OF_SUBGROUPS, PARAMETERS, add_fitting, add_reading, flag_of

_PRUNINGS = {"significant": "significant", "true": True, "false": False}

_EXPLAIN_EXAMPLES = """\
examples:
  ric explain clicks.csv --target click --drop id --class 1
  ric explain visits.csv --target bought --groups user_id
  ric explain campaigns.csv --target clicks --per impressions
  ric explain scored.parquet --target price --baseline predicted_price
"""
_COMPARE_EXAMPLES = """\
examples:
  ric compare march.csv april.csv --target churned
  ric compare trial.csv --target bought --cohort arm --reference control --groups user_id
  ric compare orders.csv --target revenue --cohort year --sum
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
    for add_command in (_add_explain, _add_compare, _add_mine, _add_transform):
        add_command(commands.add_parser)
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
    elif fault := _clash(options):
        parser.error(fault)
    elif options.per is not None:
        options.target_type, options.weight_type = "continuous", "relative"
    if not options.files:
        if sys.stdin is None or sys.stdin.isatty():
            parser.error("name a FILE, or pipe a table in")
        options.files = ["-"]
    return options


def _clash(options: argparse.Namespace) -> str | None:
    """What is wrong with the flags together, if anything."""
    for name in ("boosted", "target_type", "per"):
        if getattr(options, name) and options.target is None:
            return f"{flag_of(name)} needs a --target"
    if options.per is not None:
        others = {
            "--weight": options.weight is not None,
            "--weight-type count": options.weight_type == "count",
            "--target-type classes": options.target_type == "classes",
            "--sum": options.metric == "sum",
        }
        for flag in filter(others.get, others):
            return (
                f"--per makes a rate and weighs rows by its column, so it does not go with {flag}"
            )
    if options.command == "compare" and options.cohort is None:
        if len(set(options.files)) != 2 or len(options.files) != 2 or options.resume:
            return (
                "name the --cohort column, or else two files, of which the first is the reference"
            )
        if options.reference is not None:
            return "--reference needs a --cohort; of two files, the first is the reference"
    return None


def _add_explain(add_command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_command(
        "explain",
        help="list where a column is unusually high or low",
        usage="ric explain [FILE ...] --target COLUMN [options]",
        description="List the subgroups in which a column is unusually high or low.",
        epilog=_EXPLAIN_EXAMPLES,
    )
    add = parser.add_argument
    add("--target", metavar="COLUMN", required=True, help="the column to explain")
    add("--baseline", metavar="COLUMN", help="what was expected of the target, as by a model")
    add("--class", dest="label", metavar="VALUE", help="print only this list; or high, or low")
    add_fitting(parser, OF_SUBGROUPS)


def _add_compare(add_command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_command(
        "compare",
        help="list where a column differs between two periods or arms",
        usage="ric compare [FILE ...] --target COLUMN [--cohort COLUMN] [options]",
        description="Say how much a column differs between two cohorts, and in which subgroups.",
        epilog=_COMPARE_EXAMPLES,
    )
    add = parser.add_argument
    add("--target", metavar="COLUMN", required=True, help="two classes, or a number")
    add("--cohort", metavar="COLUMN", help="has two values; without it, two files are compared")
    add(
        "--reference",
        metavar="VALUE",
        help="the cohort to compare with (default: false, or the lower number or date)",
    )
    add(
        "--sum",
        dest="metric",
        action="store_const",
        const="sum",
        help="compare the totals, and not the rates or means",
    )
    add("--class", dest="label", metavar="LIST", help="print only higher, lower, grew or shrank")
    add_fitting(parser, OF_SUBGROUPS)


def _add_mine(add_command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_command(
        "mine",
        help="find frequent or boosted patterns",
        usage="ric mine [FILE ...] [--target COLUMN] [options]",
        description="Find patterns in one or more files, which may be larger than memory.",
        epilog=_MINE_EXAMPLES,
    )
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
        "--candidates",
        choices=["tails", "all"],
        help="with --no-recount: rank the subsets of the chains' tails, as the paper does, or all "
        "patterns (default: tails)",
    )
    add(
        "--prune",
        type=_pruning,
        metavar="HOW",
        help="drop what shorter patterns explain: significant (default), true or false",
    )
    add_fitting(parser, PARAMETERS)


def _pruning(text: str) -> object:
    if text.lower() not in _PRUNINGS:
        raise argparse.ArgumentTypeError(f"expected significant, true or false, not {text!r}")
    return _PRUNINGS[text.lower()]


def _add_transform(add_command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_command(
        "transform",
        help="turn the patterns of a saved model into columns",
        usage="ric transform MODEL [FILE] [--output FILE] [options]",
        description="Write a column per pattern of a saved model, with 1 in the rows that match.",
        epilog=_TRANSFORM_EXAMPLES,
    )
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model from --save or from Python")
    add("file", nargs="?", metavar="FILE", help=FILE_HELP)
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
    add_reading(parser)
