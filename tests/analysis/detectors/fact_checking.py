"""Check every figure in a reason against the records, with pandas and networkx alone.

A reason is split into sentences, each of which must fully match one of the forms below, and every
named part of a form must be compared with something.
"""

import math
import re
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd

from analysis.detectors.stories.accusers import accusers_of, reputations_of
from furl.graph.rows import Rows

DAY = 86_400
SECONDS = {"second": 1, "step": 1, "record": 1, "minute": 60, "hour": 3600, "day": DAY}
SECONDS |= {"month": 30.4375 * DAY, "year": 365.25 * DAY}
PARTS = {
    "N": r"\d+(?:,\d{3})*",
    "AMOUNT": r"-?\d[\d,]*(?:\.\d+)?",
    "SHARE": r"(?:\d+%|under 1%|[Oo]ver 99%)",
    "TIME": r"(?:a second|[\d,]+ [a-z]+)",
    "WAYS": r"\d[^)]*",
}
FORMS = {}


def form(pattern):
    """Register the check of a sentence. In its pattern, ``<name:PART>`` is a named figure."""
    expanded = re.sub(r"<(\w+):(\w+)>", lambda m: f"(?P<{m[1]}>{PARTS[m[2]]})", pattern)
    return lambda check: FORMS.setdefault(re.compile(expanded), check)


class Log:
    """Records with the columns u and v, and perhaps t, in seconds or steps, and x, a value.

    Where a row gives several records, the column ``row`` says which.
    ``tick`` is how finely t is given, and ``unit`` is what the reasons should call a plain number.
    """

    def __init__(self, table, tick=1, unit="", directed=True):
        table = table.astype({"u": str, "v": str})
        table = table[table.u != table.v]
        ordered = table.u < table.v
        link = table.u.where(ordered, table.v) + "|" + table.v.where(ordered, table.u)
        self.table = table.assign(link=link).reset_index(drop=True)
        self.tick, self.unit, self.directed = tick, unit, directed
        self._rows_by_end = [self.table.groupby(end).indices for end in "uv"]

    @cached_property
    def graph(self):
        return nx.Graph(zip(self.table.u.tolist(), self.table.v.tolist(), strict=True))

    def once(self, records):
        """Keep one record of each row, as every count and total must."""
        return records.drop_duplicates("row") if "row" in records else records

    def _rows(self, end, nodes):
        return np.concatenate([self._rows_by_end[end].get(node, []) for node in nodes]).astype(int)

    def between(self, sources, targets):
        return self.table.take(np.intersect1d(self._rows(0, sources), self._rows(1, targets)))

    def touching(self, nodes):
        return self.table.take(np.union1d(self._rows(0, nodes), self._rows(1, nodes)))


class Claims:
    """The named parts of one sentence about a finding. Each is taken out as it is checked."""

    def __init__(self, match, finding, log, groups):
        self.parts = {name: text for name, text in match.groupdict().items() if text is not None}
        self.finding, self.log, self.groups = finding, log, groups
        self.main, self.others = finding.nodes, finding.others

    def __contains__(self, name):
        return name in self.parts

    def take(self, name):
        return self.parts.pop(name, None)

    def number(self, name):
        return float((self.take(name) or "0").replace(",", ""))

    def equal(self, **truths):
        """Compare those of some figures that the sentence has."""
        for name, truth in truths.items():
            if name in self:
                assert abs(self.number(name) - truth) < 0.00501, (name, truth)

    def shares(self, **truths):
        for name, truth in truths.items():
            text = self.take(name)
            if text is None:
                continue
            if text.lower() in ("under 1%", "over 99%"):
                assert 0 < (truth if text == "under 1%" else 1 - truth) < 0.01001, (name, truth)
            else:
                slack = 0 if text in ("0%", "100%") else 0.501
                assert abs(int(text[:-1]) - 100 * truth) <= slack, (name, truth)

    def length(self, name):
        """Read a duration as seconds, with its unit's. It must be no finer than the times."""
        count, noun = self.take(name).split()
        noun = noun.removesuffix("s")
        assert noun == self.log.unit if self.log.unit else noun not in ("step", "record")
        seconds = SECONDS[noun] * (1 if count == "a" else int(count.replace(",", "")))
        assert seconds >= self.log.tick
        assert SECONDS[noun] >= self.log.tick or seconds % self.log.tick == 0
        return seconds, SECONDS[noun]

    def lasted(self, name, times):
        seconds, unit = self.length(name)
        truth = times.max() - times.min() + self.log.tick
        assert abs(seconds - truth) <= unit / 2 + 0.001, (name, truth)

    def during(self, rows):
        span = self.finding.span
        if span is None:
            return rows
        return rows[rows.t.between(span.start / 1e6 - 1e-4, span.end / 1e6 + 1e-4)]


def check_reason(finding, log, groups=()):
    """Check one finding's reason, and give the names of the forms that it has."""
    seen = set()
    for sentence in re.split(r"(?<=\.) ", finding.reason):
        if "row" in log.table:  # the forms are the same but for the noun
            assert not re.search(r"\d records?\b", sentence), sentence
            sentence = re.sub(r"(?<=\d) row(?=s?\b)", " record", sentence)
        matches = [(m, check) for regex, check in FORMS.items() if (m := regex.fullmatch(sentence))]
        assert len(matches) == 1, f"not one known form: {sentence}"
        ((match, check),) = matches
        claims = Claims(match, finding, log, groups)
        seen |= {check.__name__, *(f"{check.__name__}.{name}" for name in claims.parts)}
        try:
            check(claims)
            assert not claims.parts, "these were not checked"
        except AssertionError as error:
            raise AssertionError(f"{finding.nodes[:5]}: {sentence} {error}") from error
    return seen


def only_negative(rows):
    """List the sources all of whose values are negative."""
    highest = rows.groupby("u").x.max()
    return set(highest.index[highest < 0])


def accusers_named(log, main):
    """Ask the product whom a sentence counts, since it gives only their number."""
    rows, ids = log.touching(main), list(range(len(main)))
    ends = rows[["u", "v"]].map(lambda name: main.index(name) if name in main else len(main))
    numbered = Rows(np.arange(len(rows)), ends.to_numpy(), value=rows.x.to_numpy())
    aside = accusers_of(ids, numbered.among(ids), reputations_of(ids, [numbered]))
    return {main[node] for node in aside}


# Flags and groups.

NORM = r"<triangles:N> triangles? where (?:none are|about <usual:N> (?:is|are)) usual\."


def check_triangles(claims):
    """The usual count is the fitted norm's, so it is compared with the exported figure."""
    claims.equal(triangles=nx.triangles(claims.log.graph, claims.main[0]))
    expected = claims.finding.fields["expected"]
    assert abs(claims.number("usual") - expected) <= 0.5 + 0.05 * expected


@form(
    r"<degree:N> neighbours?(?:(?P<unlinked>, none linked to another)"
    r"| in one connected group, with <linked:SHARE> of their pairs linked"
    r"| in <parts:N> separate groups, the largest of <largest:N>)?; " + NORM
)
def flag(claims):
    graph = claims.log.graph
    around = nx.Graph(graph.subgraph(graph[claims.main[0]]))
    sizes = [len(part) for part in nx.connected_components(around)]
    assert not claims.take("unlinked") or not around.size()
    assert "linked" not in claims or len(sizes) == 1
    claims.equal(degree=len(around), parts=len(sizes), largest=max(sizes))
    claims.shares(linked=nx.density(around))
    check_triangles(claims)


@form(
    r"(?P<role>Periphery|Core|Member) of group <group:N>: tied to <ties:N> of (?:its <core:N> core"
    r" nodes, which are linked to each other|the other <rest:N> in a"
    r" near-clique); " + NORM
)
def member(claims):
    group, node = claims.groups[int(claims.number("group")) - 1], claims.main[0]
    graph = claims.log.graph
    assert node in (group.others if claims.take("role") == "Periphery" else group.nodes)
    if "core" in claims:
        assert nx.density(graph.subgraph(group.nodes)) >= 0.8
    size = len(group.nodes)
    claims.equal(ties=len(graph[node].keys() & group.nodes), core=size, rest=size - 1)
    check_triangles(claims)


@form(
    r"A (?:near-clique|core) of <size:N> nodes with <density:SHARE> of their pairs linked"
    r" \(<missing:N> edges? missing\)(?:, and a periphery of <periphery:N> tied to"
    r" <across:SHARE> of the core and <within:SHARE> of each other)?\."
)
def group(claims):
    graph, main, others = claims.log.graph, claims.main, claims.others
    core = graph.subgraph(main)
    claims.equal(
        size=len(main), missing=math.comb(len(main), 2) - core.size(), periphery=len(others)
    )
    claims.shares(
        density=nx.density(core),
        across=nx.cut_size(graph, main, others) / max(len(main) * len(others), 1),
        within=nx.density(graph.subgraph(others)),
    )


@form(
    r"(?:Active for <active:TIME>; s|S)ent <sent:N> records?"
    r"(?: \(<sent_negative:N> negative\)| totalling <sent_total:AMOUNT>)? and received <got:N>"
    r"(?: \(<got_negative:N> negative\)| totalling <got_total:AMOUNT>)?\."
)
def node_story(claims):
    rows = claims.log.touching(claims.main)
    if "active" in claims:
        claims.lasted("active", rows.t)
    for name, part in (
        ("sent", claims.log.once(rows[rows.u == claims.main[0]])),
        ("got", claims.log.once(rows[rows.v == claims.main[0]])),
    ):
        claims.equal(**{name: len(part)})
        if "x" in part:
            claims.equal(**{f"{name}_negative": (part.x < 0).sum(), f"{name}_total": part.x.sum()})


@form(
    r"(?:Formed in <formed:TIME>)?(?:; )?"
    r"(?:<inward_negative:N> of the periphery's <inward:N> records? to the core (?:is|are) negative"
    r"|<negative:N> of the <signed:N> records within it (?:is|are) negative"
    r"|[Tt]he <records:N> records within it total <total:AMOUNT>"
    r"(?:, and the periphery's <paid:N> to the core <paid_total:AMOUNT>)?)?"
    r"(?:; <accusers:N> of (?:its|the core's) nodes (?:gave the others only negative values"
    r"|exchanged <feud:N> records? with the others, <feud_negative:N> of them negative))?\."
)
def group_story(claims):
    within = claims.during(claims.log.between(claims.main, claims.main))
    if "formed" in claims:
        claims.lasted("formed", within.groupby("link").t.min())
    if "x" not in within:
        return
    own = claims.log.once(within)
    claims.equal(negative=(own.x < 0).sum(), signed=len(own), records=len(own), total=own.x.sum())
    if claims.others:
        inward = claims.log.once(claims.during(claims.log.between(claims.others, claims.main)))
        claims.equal(inward=len(inward), inward_negative=(inward.x < 0).sum())
        claims.equal(paid=len(inward), paid_total=inward.x.sum())
    if claims.finding.span is None and (claims.log.table.x < 0).mean() < 0.5:
        named = accusers_named(claims.log, claims.main)
        assert "feud" in claims or only_negative(within[~within.v.isin(named)]) >= named
        between = claims.log.once(within[within.u.isin(named) != within.v.isin(named)])
        claims.equal(feud=len(between), feud_negative=(between.x < 0).sum())
        assert claims.number("accusers") == len(named)


# Episodes.

BEFORE = (
    r"(?:; (?:<old:N> existed before|at least <some_old:N> existed before"
    r"|(?P<new>none of those links existed before|that link was new)))?\."
)


def check_links(claims, rows, owned):
    """Check the links of ``rows``, which are of all time, and the span of the ``owned`` records."""
    span, times = claims.finding.span, claims.during(owned).t
    assert np.allclose(
        [times.min(), times.max()], [span.start / 1e6, span.end / 1e6], rtol=0, atol=1e-3
    )
    claims.lasted("lasted", claims.during(rows).t)
    links = set(claims.during(rows).link)
    old = len(links.intersection(rows.link[rows.t < times.min()]))
    claims.equal(links=len(links), old=old)
    assert claims.number("some_old") <= old
    assert not (claims.take("new") and old)


def check_directions(claims, rows, subjects):
    ways = {}
    for link, source, target in zip(
        rows.link, rows.u.isin(subjects), rows.v.isin(subjects), strict=True
    ):
        way = "between them" if source and target else "out" if source else "in"
        ways[link] = way if ways.get(link, way) == way else "both ways"
    counts = pd.Series(ways).value_counts().to_dict()
    verb, stated = claims.take("verb"), claims.take("ways")
    if not claims.log.directed:
        assert (verb, stated) == ("had", None)
    elif verb == "had":
        parts = [part.split(" ", 1) for part in stated.split(", ")]
        assert {way: int(count.replace(",", "")) for count, way in parts} == counts
    else:
        assert stated is None
        assert set(counts) <= ({"out", "between them"} if verb == "made" else {"in"})


@form(r"<size:N> nodes made <links:N> of their <pairs:N> possible links in <lasted:TIME>" + BEFORE)
def many_nodes(claims):
    main, everyone = claims.main, claims.main + claims.others
    claims.equal(size=len(main), pairs=math.comb(len(main), 2))
    check_links(claims, claims.log.between(main, main), claims.log.between(everyone, everyone))


@form(
    r"Nodes? (?P<names>'.*') (?P<verb>made|received|had) <links:N> links?(?: \(<ways:WAYS>\))?"
    r" in <lasted:TIME>" + BEFORE
)
def few_nodes(claims):
    assert claims.take("names") == ", ".join(map(repr, claims.main))
    rows = claims.log.touching(claims.main)
    check_links(claims, rows, rows)
    check_directions(claims, claims.during(rows), claims.main)


@form(
    r"A periphery of <size:N> "
    r"(?P<verb>made|received|had) <links:N> links? (?:with|from) (?:it|them)"
    r"(?: \(<ways:WAYS>\))?\."
)
def periphery(claims):
    log, main, others = claims.log, claims.main, claims.others
    rows = claims.during(pd.concat([log.between(main, others), log.between(others, main)]))
    claims.equal(size=len(others))
    assert claims.number("links") == rows.link.nunique()
    check_directions(claims, rows, others)


def egonets_by_window(log, node, length):
    """Give a node's neighbours and triangles in each window. Number k starts at k × length / 2."""
    around = [node, *log.graph[node]]
    rows = log.between(around, around)
    graphs = {}
    for u, v, half in zip(rows.u, rows.v, (rows.t // (length / 2)).astype(int), strict=True):
        for number in (half - 1, half):
            graphs.setdefault(number, nx.Graph()).add_edge(u, v)
    return {
        number: (graph.degree(node), nx.triangles(graph, node))
        for number, graph in graphs.items()
        if node in graph
    }


@form(
    r"(?:One|It|Node '(?P<node>.*)') had <triangles:N> triangles? in a window of <window:TIME>, and"
    r" (?P<estimate>by estimate )?(?:none|at most <before:N>) in any before\."
)
def burst(claims):
    nodes = [claims.take("node")] if "node" in claims else claims.main
    assert set(nodes) <= set(claims.main)
    length, _ = claims.length("window")
    triangles, before = claims.number("triangles"), claims.number("before")
    is_estimate = claims.take("estimate")

    def fits(node):
        counts = {k: count for k, (_, count) in egonets_by_window(claims.log, node, length).items()}
        return any(
            is_estimate or before == max((counts[j] for j in counts if j <= k - 2), default=0)
            for k in counts
            if counts[k] == triangles
        )

    assert any(map(fits, nodes))


@form(r"In a window of <window:TIME> it had <degree:N> neighbours? and " + NORM)
def flag_in_a_window(claims):
    """The usual count is that of a norm fitted to windows, so only its side is checked."""
    degree, triangles = claims.number("degree"), claims.number("triangles")
    windows = egonets_by_window(claims.log, claims.main[0], claims.length("window")[0])
    assert (degree, triangles) in windows.values()
    assert (claims.number("usual") > triangles) == (claims.finding.shape == "green")


# Rings.


@form(
    r"<members:N> (?:members share|nodes (?:sent to|received from) the same) <items:N>"
    r" (?:items|nodes) that (?:no one else uses|have at most <each:N>"
    r" other users? each|typically have (?:no|<typical:N>) other users?, and at most <most:N>);"
    r" <density:SHARE> of the possible links are there, and they are <share:SHARE> of the members'"
    r" (?:(?P<way>outgoing|incoming) )?links\."
)
def ring(claims):
    members, items = claims.main, claims.others
    rows = claims.log.touching(members + items)[["u", "v"]]
    turned = rows.rename(columns={"u": "v", "v": "u"})
    pairs = {"outgoing": rows, "incoming": turned, None: pd.concat([rows, turned])}[
        claims.take("way")
    ]
    pairs = pairs.drop_duplicates()
    by_member, to_item = pairs.u.isin(members), pairs.v.isin(items)
    outsiders = pairs.v[to_item & ~by_member].value_counts().reindex(items, fill_value=0)
    if "most" in claims:
        assert abs(claims.number("typical") - outsiders.median()) <= 0.5
    assert claims.number("most") + claims.number("each") == outsiders.max()
    claims.equal(members=len(members), items=len(items))
    links = (by_member & to_item).sum()
    claims.shares(density=links / len(members) / len(items), share=links / by_member.sum())


@form(
    r"<share:SHARE> of the ring's links were (?:made|(?P<used>used)) in <lasted:TIME>,"
    r" from (?P<start>.*)\."
)
def synchrony(claims):
    log, text = claims.log, claims.take("start")
    ends = (
        (claims.others, claims.main)
        if "incoming" in claims.finding.reason
        else (claims.main, claims.others)
    )
    rows = log.between(*ends)
    start = float(text.split()[1].replace(",", "")) if log.unit else pd.Timestamp(text).timestamp()
    stated = dict(claims.parts)
    # The start is cut to the minute and the length is rounded, so any stretch that fits will do.
    for first in rows.t[rows.t.between(start, start + (0 if log.unit else 59.999))].unique():
        reached = rows[rows.t >= first].groupby(["u", "v"]).t.min().sort_values()
        links = len(rows.groupby(["u", "v"]))
        if len(reached) < 0.8 * links:
            continue
        inside = reached[reached <= reached.iloc[math.ceil(0.8 * links) - 1]]
        older = inside.index.intersection(rows[rows.t < first].set_index(["u", "v"]).index)
        claims.parts = dict(stated)
        try:
            assert bool(claims.take("used")) == bool(len(older))
            claims.lasted("lasted", inside)
            claims.shares(share=len(inside) / links)
        except AssertionError:
            continue
        return
    raise AssertionError("no stretch fits")


@form(
    r"(?=\d)(?:<of_items:N> of the members gave the items only negative values)?(?:; )?"
    r"(?:<of_members:N> of the members gave other members only negative values)?\."
)
def ring_story(claims):
    for name, accused in (("of_items", claims.others), ("of_members", claims.main)):
        assert claims.number(name) == len(only_negative(claims.log.between(claims.main, accused)))


# Floods, distrusted nodes and islands.


@form(
    r"(?:(?P<received>Received)|Sent|<senders:N> nodes sent) <records:N> records?"
    r"(?: totalling <total:AMOUNT>)?(?: to '(?P<target>.*)'| (?:to|from) <partners:N> nodes?)?"
    r" in <lasted:TIME>(?:, reaching <new:N> nodes? for the first time)?; (?:the records begin with"
    r" it|before that, (?:<rate:N> a (?:day|step)|(?:none|<before:N>) in <past:TIME>))\."
)
def flood(claims):
    log, main, is_received = claims.log, claims.main, claims.take("received")
    ever = log.touching(main)
    ever = ever[ever["v" if is_received else "u"].isin(main)]
    if not (is_received or "new" in claims):
        ever = ever[ever.v.isin(claims.others)]
    rows, start = claims.during(ever), claims.finding.span.start / 1e6
    rows = rows[rows.u.isin(claims.others)] if is_received and len(claims.others) < 1000 else rows
    earlier, past = ever[ever.t < start], start - log.table.t.min()
    assert claims.take("target") in (None, *claims.others)
    claims.lasted("lasted", rows.t)
    claims.equal(records=len(log.once(rows)), senders=rows.u.nunique())
    claims.equal(partners=rows["u" if is_received else "v"].nunique())
    claims.equal(new=len(set(rows.v) - set(earlier.v)))
    if "total" in claims:
        claims.equal(total=log.once(rows).x.sum())
    if "rate" in claims:
        claims.equal(rate=round(len(log.once(earlier)) * (1 if log.unit else DAY) / past))
        return
    assert claims.number("before") == len(log.once(earlier))
    if "past" in claims:
        seconds, unit = claims.length("past")
        assert abs(seconds - past) <= unit / 2 + 0.001


@form(r"<negative:N> of the <raters:N> nodes that sent it values gave it a negative total\.")
def distrust(claims):
    totals = claims.log.table.query("v == @claims.main[0]").groupby("u").x.sum().round(9)
    claims.equal(negative=(totals < 0).sum(), raters=len(totals))
    assert set(claims.others) == set(totals.index[totals < 0])


@form(r"Elsewhere, <share:SHARE> of totals are negative\.")
def distrust_elsewhere(claims):
    totals = claims.log.table.query("v != @claims.main[0]").groupby(["u", "v"]).x.sum().round(9)
    claims.shares(share=(totals < 0).mean())


@form(
    r"<main:N> (?:nodes|members and <items:N> items?) have <inside:N> links among themselves, and"
    r" (?:none|only <cut:N>) to anyone else\."
)
def island(claims):
    graph, members = claims.log.graph, claims.main + claims.others
    claims.equal(
        main=len(claims.main), items=len(claims.others), inside=graph.subgraph(members).size()
    )
    assert claims.number("cut") == nx.cut_size(graph, members)
