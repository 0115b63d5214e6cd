"""The sections of a comparison's summary."""

from typing import Any

from ric._export import sentences, words
from ric._export.comparison import Step, Wording
from ric._export.lists import Listing
from ric._export.subject import Subject
from ric._export.summary.layout import Section


def comparison_sections(subject: Subject, wording: Wording, lists: list[Listing]) -> list[Section]:
    sections = [_list(subject, wording, listing) for listing in lists]
    return [*sections, _breakdown(wording)] if lists else []


def _list(subject: Subject, wording: Wording, listing: Listing) -> Section:
    mirrors, rows = sentences.mirrors_left_out(listing), listing.rows.to_dict("records")
    if not rows:
        return Section([mirrors])
    cells = [_cells(subject, wording, row) for row in rows]
    table = {title: [row[title] for row in cells] for title in cells[0]}
    return Section([wording.heading(listing)], table, [mirrors])


def _cells(subject: Subject, wording: Wording, row: dict[str, Any]) -> dict[str, str]:
    def pair(name: str) -> str:
        return " -> ".join(wording.pair(row, name))

    is_shift = row["label"] in ("grew", "shrank")
    cells = {"rows": pair("count")} if subject.counts_rows else {}
    if is_shift or not cells:
        cells["share"] = pair("share")
    if "n_groups" in row:
        cells["groups"] = words.size_text(round(row["n_groups"]))
    cells[wording.noun] = pair("value")
    if not is_shift:
        cells |= {"difference": wording.bare_gap(row["difference"])}
        cells |= {"95% interval": wording.interval(row)}
    cells["elsewhere"] = pair("elsewhere")
    return cells | {"p-value": words.p_value_text(row["p_value"]), "pattern": row["pattern"]}


def _breakdown(wording: Wording) -> Section:
    steps = wording.steps()
    parts = sum(step.mix for step in steps), sum(step.rate for step in steps)
    steps.append(Step("(overall)", (), 0, steps[-1].stop, *parts))
    names = "contribution", "mix", "rate"
    table = {name: [wording.part(getattr(step, name)) for step in steps] for name in names}
    heading = f"What makes up the {wording.gap(steps[-1].stop)} (each part without those above it)"
    return Section([heading], table | {"pattern": [step.pattern for step in steps]})
