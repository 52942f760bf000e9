"""From a run's findings and records to its cases."""

from dataclasses import replace

from analysis.cases.case import Case, group_into_cases
from analysis.cases.headlines import headline
from analysis.detectors.stories.accusers import (
    accusers_of,
    negatives_are_accusations,
    only_negative_to,
    reputations_of,
)
from analysis.detectors.stories.flows import MAIN, OTHERS, Flows, flows_of
from analysis.findings.finding import Finding
from furl.graph.rows import Rows, RowSource


def build_cases(
    findings: list[Finding], records: RowSource | None, complete: bool, zone: str = ""
) -> list[Case]:
    """Group findings into cases, set accusers apart, and give each case its headline.

    Unless the ``records`` are ``complete``, the headlines give no figures from them.
    """
    cases = group_into_cases(findings)
    # In a plain list of edges there is nothing to tell, and direction may mean nothing.
    if records is None or not (records.has_times or records.has_values):
        return [replace(case, headline=headline(case, zone=zone)) for case in cases]
    all_flows = _flows(cases, records)
    contested = (
        flows.between((part, MAIN)).negative for flows in all_flows for part in (MAIN, OTHERS)
    )
    if any(contested) and negatives_are_accusations(records.blocks()):
        cases = _with_accusers_apart(cases, records)
        all_flows = _flows(cases, records)
    if not complete:
        return [replace(case, headline=headline(case, zone=zone)) for case in cases]
    return [
        replace(case, headline=headline(case, flows, records.values_add_up, records.unit, zone))
        for case, flows in zip(cases, all_flows, strict=True)
    ]


def _flows(cases: list[Case], records: RowSource) -> list[Flows]:
    wholes = [case.as_finding for case in cases]
    parts = [(whole.main_ids, whole.other_ids) for whole in wholes]
    return flows_of(parts, records.blocks(), spans=[whole.span for whole in wholes])


def _with_accusers_apart(cases: list[Case], records: RowSource) -> list[Case]:
    """Go by all of history, since a case's accusers often come after the episode itself."""
    members = [node for case in cases for node in case.as_finding.ids]
    rows = Rows.joined([block.among(members) for block in records.blocks()])
    main_ids = [node for case in cases for node in case.as_finding.main_ids]
    reputations = reputations_of(main_ids, records.blocks())

    def apart(case: Case) -> Case:
        whole = case.as_finding
        among = rows.among(whole.ids)
        aside = accusers_of(whole.main_ids, among, reputations)
        hostile = only_negative_to([node for node in whole.main_ids if node not in aside], among)
        name_of = dict(zip(whole.ids, whole.members, strict=True))
        accusers, allies = aside & hostile, aside - hostile
        return case.without_accusers(
            accusers=[name for node, name in name_of.items() if node in accusers],
            allies=[name for node, name in name_of.items() if node in allies],
        )

    return [apart(case) for case in cases]
