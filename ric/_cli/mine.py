"""`ric explain`, `compare` and `mine`: fit a model on files, save it if asked, and tell of it."""

import os
from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from typing import Any
from warnings import WarningMessage

from ric._cli.arguments import UsageError
from ric._cli.notes import in_terms_of_flags, notes_of, weight_note
from ric._cli.printing import as_csv, as_json
from ric._cli.progress import Progress
from ric._cli.readers import Readers
from ric._cli.training import Training
from ric._engine.reporting import write_report
from ric._engine.results import Names, result_of
from ric._export.results.base import ListResult
from ric._export.results.comparison import ComparisonResult
from ric._export.summary import Summary
from ric._files.names import listing, match
from ric._files.output import check_destination
from ric._files.sources import open_sources


def mine(options: Namespace, warned: list[WarningMessage]) -> tuple[list[str], str]:
    """Return the notes, and what to print after them. `warned` grows as warnings are given."""
    _check_destinations(options)
    with open_sources(options.files) as sources, closing(Progress(sources)) as progress:
        training = Training(sources, options, progress)
        training.run()
        progress.announce("Finding patterns...")
        model, names = training.model, _names(training.columns)
        with in_terms_of_flags():
            result = result_of(model, names)
        _check_cohorts(result)
        label = None if options.label is None else _find_label(options.label, result)
        result = replace(result, label=label)
        training.doubts.warn(model)
        notes = notes_of(warned, result.notes)
        if options.save is not None:
            from ric._storage.files import save  # Most runs save nothing.

            save(model, options.save)
        if options.html is not None:
            write_report(model, options.html, names, label, notes=notes)
    if not any("--weight-type" in note for note in notes):
        notes += weight_note(model, options)
    if getattr(options, "candidates", None) and model.parameters["recount"]:
        notes.append("--candidates changes nothing without --no-recount")
    if options.format == "table":
        return notes, Summary.of(result.summary()) + "\n"
    patterns = model.found.frame()
    patterns = patterns if label is None else patterns[patterns["label"] == label]
    if patterns.empty and options.command != "mine":
        notes += result.nothing_found()
    return notes, as_csv(patterns) if options.format == "csv" else as_json(patterns)


def _names(columns: Readers) -> Names:
    target = None if columns.target is None else columns.target.name
    names = {role: reader.name for role, reader in columns.more.items()}
    return Names(target, names.get("exposures"), names.get("groups"))


def _check_cohorts(result: ListResult) -> None:
    if isinstance(result, ComparisonResult) and None in (cohorts := result.cohorts.values):
        seen = listing([str(cohort) for cohort in cohorts if cohort is not None])
        raise ValueError(f"the rows have only {seen} for a cohort; add the rows to compare with")


def _check_destinations(options: Namespace) -> None:
    """Refuse before the fit a file that could not be written after it."""
    if options.save is not None:
        check_destination(options.save, "--save", options.files, streams=False)
    if options.html is None:
        return
    inputs = [*options.files, *filter(None, [options.resume])]
    check_destination(options.html, "--html", inputs, streams=False)
    if options.save and os.path.realpath(options.save) == os.path.realpath(options.html):
        raise UsageError(f"--save and --html both name {options.html}")


def _find_label(text: str, result: ListResult) -> Any:
    spellings = {str(label): label for label in result.metric.labels}
    names = list(spellings)
    if (found := match(text, names) or match(text.removesuffix(".0"), names)) is None:
        known = "the lists" if isinstance(result, ComparisonResult) else "the target's classes"
        raise UsageError(f"--class {text!r} is none of {known}, {listing(names)}")
    return spellings[found]
