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
from ric._engine.model import Model
from ric._engine.reporting import subject_of, write_report
from ric._export.subject import Subject
from ric._export.summary.text import nothing_found, summarize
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
        model = training.model
        with in_terms_of_flags():
            subject = _subject(model, training.columns)
        _check_cohorts(subject)
        label = None if options.label is None else _find_label(options.label, subject)
        training.doubts.warn(model)
        notes = notes_of(warned, subject.notes)
        if options.save is not None:
            from ric._storage.files import save  # Most runs save nothing.

            save(model, options.save)
        if options.html is not None:
            write_report(replace(subject, notes=tuple(notes)), options.html, None, label)
    if not any("--weight-type" in note for note in notes):
        notes += weight_note(model, options)
    if getattr(options, "candidates", None) and model.parameters["recount"]:
        notes.append("--candidates changes nothing without --no-recount")
    if options.format == "table":
        return notes, summarize(subject, label) + "\n"
    patterns = model.found.frame()
    patterns = patterns if label is None else patterns[patterns["label"] == label]
    if patterns.empty and options.command != "mine":
        notes += nothing_found(subject, label)
    return notes, as_csv(patterns) if options.format == "csv" else as_json(patterns)


def _subject(model: Model, columns: Readers) -> Subject:
    groups = columns.more["groups"].name if "groups" in columns.more else None
    subject = replace(subject_of(model), grouped_by=groups)
    if columns.target is None:
        return subject
    if "per" not in columns.more:
        return replace(subject, target=columns.target.name)
    per = columns.target.name, columns.more["per"].name
    subject = replace(subject, target=" per ".join(per), weight_type="relative")
    # Frequent patterns are of ranges of the ratio, and give no sums.
    return replace(subject, per=per) if subject.figure == "mean" else subject


def _check_cohorts(subject: Subject) -> None:
    if subject.comparison is not None and None in (cohorts := subject.comparison.cohorts):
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


def _find_label(text: str, subject: Subject) -> Any:
    spellings = {str(label): label for label in subject.labels}
    names = list(spellings)
    if (found := match(text, names) or match(text.removesuffix(".0"), names)) is None:
        known = "the lists" if subject.kind == "differences" else "the target's classes"
        raise UsageError(f"--class {text!r} is none of {known}, {listing(names)}")
    return spellings[found]
