"""Work out a run's news, while the previous run is still there to compare it with."""

from collections.abc import Iterator
from dataclasses import replace

from analysis.cases.case import Case
from analysis.cases.decisions import BENIGN, SUSPICIOUS
from analysis.detectors.stories.flows import MAIN, MAIN_ANYWHERE, MAIN_WITHIN, OUTSIDE
from analysis.news.new_records import Gain, NewRecords, Watched
from analysis.news.news import Item, News
from analysis.store.run import Run
from furl.graph.rows import RowSource

_WAYS = {"sent": (MAIN, OUTSIDE), "received": (OUTSIDE, MAIN)}


def gather_news(run: Run, records: RowSource | None, previous: Run) -> News:
    """Compare a new run, whose every record is in ``records``, with the previous one."""
    verdicts, new_records = run.casebook.verdicts(), NewRecords(run, records, previous)
    suspects = verdicts.nodes_judged(SUSPICIOUS)
    cases = [case for case in run.all_cases() if not verdicts.is_settled(case)]
    # A case that nobody has reviewed stays new in the queue, but is news only once.
    changes = run.case_list.memory.changes(run.case_list.own_cases)
    watched = [_watched(case, changes.get(case.number) == "new") for case in cases]
    gains = new_records.gains([*(Watched([name]) for name in suspects), *watched])

    of_cases: list[Item] = []
    for case, gain in zip(cases, gains[len(suspects) :], strict=True):
        change = changes.get(case.number, "")
        if change or verdicts.review_of(case).verdict != BENIGN:
            of_cases += _of_case(case, change, gain, new_records.can_be_itemised)
    of_cases.sort(key=lambda item: ("new", "grown", "").index(item.change))
    noticed = {item.case for item in of_cases if (item.section, item.change) == ("noticed", "new")}
    if previous.saved_news:
        active = {item.case for item in of_cases if item.flows}
        noticed |= set(previous.saved_news.noticed) - active

    news = News(
        records=run.summary.records,
        records_before=previous.summary.records,
        gained=new_records.count,
        backdated=new_records.backdated,
        since=new_records.since,
        previous_created=previous.summary.created,
        is_itemised=new_records.can_be_itemised,
        values_add_up=bool(records and records.values_add_up),
        unit=records.unit if records else "",
        zone=run.summary.zone,
        items=[*_of_suspects(run, suspects, gains), *of_cases, *_departures(run)],
        noticed=sorted(noticed),
    )
    last = previous.saved_news
    if last and not (news.gained or news.items):  # a second try must not wipe the week's news
        return replace(news, earlier=last if last.items else last.earlier)
    return news


def _watched(case: Case, is_new: bool) -> Watched:
    """A known group's later dealings are news. What one node does after its episode is not."""
    if _is_among_its_nodes(case):
        return Watched(case.nodes, case.others, case.span if is_new else None)
    return Watched(case.nodes, (), case.span)


def _is_among_its_nodes(case: Case) -> bool:
    """A found group is about what passes within it. Any other case is about all its nodes do."""
    return bool(case.findings) and not case.placed and case.as_finding.is_collective


def _of_suspects(run: Run, suspects: list[str], gains: list[Gain]) -> list[Item]:
    """List those that have new records, with the largest sums first."""
    active = {}
    for name, gain in zip(suspects, gains, strict=False):
        if flows := {verb: flow for verb, way in _WAYS.items() if (flow := gain.between(way))}:
            active[name] = flows
    labels = {name: f"{text} ({name})" for name, text in run.label_texts(active).items() if text}
    items = [
        Item(section="suspicious", node=name, title=labels.get(name, name), flows=flows)
        for name, flows in active.items()
    ]

    def size(item: Item) -> tuple[float, int]:
        flows = item.flows.values()
        return sum(abs(flow.total) for flow in flows), sum(flow.records for flow in flows)

    return sorted(items, key=size, reverse=True)


def _of_case(case: Case, change: str, gain: Gain, is_itemised: bool) -> Iterator[Item]:
    flow = gain.between(*(MAIN_WITHIN if _is_among_its_nodes(case) else MAIN_ANYWHERE))
    if flow or change:
        section = "active" if flow or not is_itemised else "noticed"
        yield Item(
            section=section if case.findings else "own",
            case=case.number,
            title=case.headline,
            change=change,
            flows={"has": flow} if flow else {},
        )


def _departures(run: Run) -> Iterator[Item]:
    for case, into in run.case_list.merged:
        yield Item(section="merged", case=case.number, title=case.headline, into=into)
    verdicts = run.casebook.verdicts()
    for case in run.case_list.gone:
        verdict = verdicts.review(case.nodes).verdict
        yield Item(section="gone", case=case.number, title=case.headline, verdict=verdict)
