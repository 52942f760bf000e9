"""From a run's findings and records to its cases."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from analysis.cases.case import Case, group_into_cases
from analysis.cases.headlines import MAX_NAMES, headline
from analysis.detectors.stories.accusers import accusers_of, only_negative_to
from analysis.detectors.stories.flows import flows_of
from analysis.detectors.stories.ratings import Ratings
from analysis.findings.finding import Finding
from furl.graph.rows import RowSource


def build_cases(
    findings: list[Finding],
    ratings: Ratings | None,
    records: RowSource | None,
    zone: str,
    labels_of: Callable[[Iterable[str]], Mapping[str, str]],
) -> list[Case]:
    """Group findings into cases, set accusers apart, and give each case its headline.

    ``records`` are all of the source's. Without them, the headlines give no figures.
    """
    cases = group_into_cases(findings)
    if ratings:
        cases = [_with_accusers_apart(case, ratings) for case in cases]
    labels = labels_of(name for case in cases for name in case.nodes[:MAX_NAMES])
    # In a plain list of edges there is nothing to tell, and direction may mean nothing.
    if records is None or not (records.has_times or records.has_values):
        return [replace(case, headline=headline(case, labels, zone=zone)) for case in cases]
    wholes = [case.as_finding for case in cases]
    all_flows = flows_of(
        [(whole.main_ids, whole.other_ids) for whole in wholes],
        records.blocks(),
        spans=[whole.span for whole in wholes],
        with_self_loops=False,
    )
    return [
        replace(
            case, headline=headline(case, labels, flows, records.values_add_up, records.unit, zone)
        )
        for case, flows in zip(cases, all_flows, strict=True)
    ]


def _with_accusers_apart(case: Case, ratings: Ratings) -> Case:
    """Go by all of history, since a case's accusers often come after the episode itself."""
    if not any(node in ratings.accused for finding in case.findings for node in finding.ids):
        return case
    whole = case.as_finding
    among = ratings.among(whole.ids)
    reputations = {node: ratings.reputations.get(node, 0) for node in whole.main_ids}
    aside = accusers_of(whole.main_ids, among, reputations)
    hostile = only_negative_to([node for node in whole.main_ids if node not in aside], among)
    name_of = dict(zip(whole.ids, whole.members, strict=True))
    accusers, allies = aside & hostile, aside - hostile
    return case.without_accusers(
        accusers=[name for node, name in name_of.items() if node in accusers],
        allies=[name for node, name in name_of.items() if node in allies],
    )
