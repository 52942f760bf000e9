import codecs
import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import analysis
import analysis.reading.bytes.streams
from furl import InputError
from furl.graph.blanks import BLANKS
from tests.support import records, totals_of

ABC = [("a", "b"), ("b", "c"), ("c", "a")]
NUMBERS = [("1", "2"), ("2", "3"), ("3", "1")]


def lines(text):
    return text.replace("/", "\n").encode()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("007,7", [("007", "7")]),
        ("NA,null/null,nan/nan,NA", [("NA", "null"), ("null", "nan"), ("nan", "NA")]),
        ("C#,F#/F#,Go/Go,C#", [("C#", "F#"), ("F#", "Go"), ("Go", "C#")]),
        ("Ann Lee,Bo Wu", [("Ann Lee", "Bo Wu")]),
        ('"x;1";y', [("x;1", "y")]),
        ("0 x/x 5000000000", [("0", "x"), ("x", "5000000000")]),
        (",payer,payee/0,p,q", [("p", "q")]),
        (",0,1/0,a,b/1,b,c/2,c,a", ABC),
        ("0,1/a,b/b,c/c,a", ABC),
        ('"from" "to"/"1" "a" "b"/"2" "b" "c"/"3" "c" "a"', ABC),
        ("a,b/b,c/c,a", ABC),
        ("#,to,from/1,b,a/2,c,b/3,a,c", ABC),
        ("  a \t b/b    c  //c a # a remark/", ABC),
        (" a , b /,/ b,c/c ,a,", ABC),
        ("a|b/b|c/c|a", ABC),
        ("sep=;/a;b/b;c/c;a", ABC),
        ("1;2;0,5/2;3;1,5/3;1;2,5", NUMBERS),
        ("1 2 0,5/2 3 1,5/3 1 2,5", NUMBERS),
        ("Lee, A;Wu, B/Wu, B;Ng, C", [("Lee, A", "Wu, B"), ("Wu, B", "Ng, C")]),
        ("a b {'w': 1, 'k': 2}/b c {'w': 1, 'k': 2}/c a {}", ABC),
        ("Calls in March//Time,CALLEE,Caller/5,b,a/6,c,b/7,a,c", ABC),
        ("My graph/source target/a b/b c/c a", ABC),
        ("Report,,/src,dst,w/a,b,1/b,c,1/c,a,1", ABC),
        ("An export of links/1 2/2 3/3 1", NUMBERS),
        ("# time src dst/9 1 2/8 2 3/7 3 1", NUMBERS),
        ("% one/#two/1 2/# three/2 3/#4 5/3 1", NUMBERS),
        ("src_port,src_ip,dst_port,dst_ip/1,a,2,b/1,b,2,c/1,c,2,a", ABC),
        ("start,end,sender,recipient/1,2,a,b/1,2,b,c/1,2,c,a", ABC),
        ("left,right/1,2/2,3/3,1", NUMBERS),
        ("customer_id,merchant/a,b/b,c/c,a", ABC),
        ("when,who,whom/2020-01-01,a,b/2020-01-02,b,c/2020-01-03,c,a", ABC),
        ("2020-01-01,a,b/2020-01-02,b,c/2020-01-03,c,a", ABC),
        ("node1,node2/node2,node3", [("node1", "node2"), ("node2", "node3")]),
        ("source,target/a,b/source,target/b,c/c,a", ABC),
        ("#a,#b/#b,c/# a comment/c,#a", [("#a", "#b"), ("#b", "c"), ("c", "#a")]),
        ('from,to,memo/a,b,"two/lines, ""quoted"""/b,c,5" disk/c,a,', ABC),
        ('"say ""hi""",O\'Neil', [('say "hi"', "O'Neil")]),
        ("<img src=x>,**a**/[a](b),=1+1", [("<img src=x>", "**a**"), ("[a](b)", "=1+1")]),
        (
            "user,friend,valid_from,valid_to/a,b,2020-01-01,9:00/b,c,2020-01-02,9:30/c,a,,",
            ABC,
        ),
        ("id,p,q/1,a,b/2,b,c/3,c,a/4,a,b/5,b,c", ABC + ABC[:2]),
        ("source|target/---|---/a|b/b|c/c|a", ABC),
        (
            "4111 1111 1111,m1/4111 2222 3333,m2",
            [("4111 1111 1111", "m1"), ("4111 2222 3333", "m2")],
        ),
        ("1 2/2\t3/3\t1", NUMBERS),
        ("1 2 5/1 3 2/2 3 7", [("1", "2"), ("1", "3"), ("2", "3")]),
        ("1 2 1/2 3 1", NUMBERS[:2]),
        ("1,2,1/1,3,2/1,4,4/1,5,5", [("1", leaf) for leaf in "2345"]),
        ("x,y,z/p,q,1/r,s,2", [("p", "q"), ("r", "s")]),
        ("p1,p2,from,to/a,b,1999,2004/b,c,2001,2002", ABC[:2]),
        ("user,pal,user_age,pal_age/101,902,30,31/303,404,31,32", [("101", "902"), ("303", "404")]),
        (
            "employee_id,name,manager_id/1,a,2/2,b,3/3,c,1/4,d,1/5,e,4",
            [*NUMBERS, ("4", "1"), ("5", "4")],
        ),
        ("From Bank,Account,To Bank,Account/x,a,y,b/x,b,y,c", ABC[:2]),
        ("1\t2,3/2\t3/3\t1", [("1", "2"), ("1", "3"), *NUMBERS[1:]]),
        ("from,to/a,b;c/b,c/c,a", [("a", "b"), ("a", "c"), *ABC[1:]]),
        ("a -> b/b -> c/c -> a/", ABC),
    ],
)
def test_is_read_right(text, expected):
    assert records(lines(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b/,c/c,a", "line 2: .* blank endpoint"),
        ("a b/b c//c", "line 4: .* too few"),
        ("a/b c/c d", "line 1: .* too few"),
        ("a,b/b,c/Lee, A,c/c,a/a,d", "line 3: .* more fields"),
        ('a,b/"b,c/c,a', "line 2: a quote opens"),
        ('from,to,memo/a,b,"x/y"/,c,', "line 4"),
        ("1 2/" * 3000 + "3 \0\0", "line 3001: .* NUL"),
        ("source,target", "header but no edges"),
        ("# nothing", "no edges"),
        ("a/b/c", "one column"),
        ("a,b;c/d,e;f", "--delimiter comma or --delimiter semicolon"),
        ("source,target,from,to/a,b,c,d", "--source source --target target or .*--source from"),
        ("t1,a,b/t2,b,c/t3,c,a", "--source 2 --target 3"),
        ("a likes b/c likes d/e likes f", "--source 1 --target 3"),
        ("1700000000,15,18/1700000009,31,7", "--source 2 --target 3"),
        ("(1, 2)/(2, 3)/(3, 1)", "brackets"),
        ("4 4/2 4/1 3/2 4/1 3", "METIS"),
        ("c x/p edge 2 1/e 1 2/", "DIMACS"),
        ("digraph G {/a -> b/}", "DOT"),
        ("0 1 1/1 0 1/1 1 0", "adjacency matrix"),
        ("x,a,b/a,0,1/b,1,0", "adjacency matrix"),
        ("a b c/b c/c", "adjacency list"),
        ("a b c/b a c/c a b", "adjacency list"),
        ("1: 2 3/2: 1/3: 1", "adjacency list"),
        ('node,neighbors/a,"b,c"/b,a', "adjacency list"),
        ("Id,Label/1,Ann/2,Bo", "table of nodes"),
        ("9 4/1 2/1 3/2 5/7 8", "numbers of nodes and edges"),
    ],
)
def test_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        records(lines(text))


def test_repeats_and_loops_are_dropped_and_reported():
    text = lines("a b/b a/b c/c b/c a/a c/a b/q q")
    totals = totals_of(io.BytesIO(text))
    assert (totals.triangles, totals.repeats, totals.self_loops) == (1, 4, 1)
    assert analysis.count(io.BytesIO(text)).degree.tolist() == [2, 2, 2]


def test_large_integers_stay_distinct_digit_for_digit():
    names = [str(base + step) for base in (2**53, 2**64) for step in (0, 1)]
    assert analysis.count(io.BytesIO(lines("{} {}/{} {}".format(*names)))).node.tolist() == names


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_name_with_an_accent_a_million_rows_in(encoding):
    text = "".join(f"{i},{i + 1}\n" for i in range(1_000_000)) + "7,José\n"
    table = analysis.count(io.BytesIO(text.encode(encoding)), encoding=encoding)
    assert (len(table), table.node.iloc[-1], table.degree[7]) == (1_000_002, "José", 3)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Иван Петров", "cp1251"), ("Łódź", "cp1250"), ("José", "cp1252"), ("é", "utf-16-be")],
)
def test_another_encoding_is_never_guessed(name, encoding):
    text = f"{name},b\n".encode(encoding) * 30
    assert records(text, encoding=encoding) == [(name, "b")] * 30
    with pytest.raises(InputError, match="--encoding"):
        records(text)


def test_mixed_encodings_are_refused_with_the_line():
    with pytest.raises(InputError, match="line 200001: the byte 0xe9"):
        records("é,è\n".encode() * 200_000 + "é,a\n".encode("cp1252"))


def test_bad_rows_can_be_skipped_and_are_counted():
    totals = totals_of(io.BytesIO(lines("a,b/,c/b,c/d/c,a/e,")), skip_bad_rows=True)
    assert (totals.nodes, totals.triangles, totals.skipped_rows) == (3, 1, 3)


def test_choosing_columns_and_weights():
    text = lines("n,To Whom,who/2,b,a/3.0,c,b/1,a,c/0,a,d")
    assert records(text, source_column=3, target_column="to whom")[:3] == ABC
    assert (
        analysis.count(io.BytesIO(text), method="furl-mw", weight_column="n").triangles.tolist()
        == [6] * 3
    )
    with pytest.raises(InputError, match=r"line 6: the weight .* whole number"):
        records(text + b"\n0.5,a,b", weight_column=1)
    with pytest.raises(InputError, match="position from 1 to 3 or one of 'n'"):
        records(text, source_column=4)
    assert records(b"from,to\n", header=False) == [("from", "to")]
    assert records(lines("p,q/a,b"), header=True) == ABC[:1]


@pytest.mark.parametrize("start", [b"", b"a,b\nb,c\n"])
def test_an_endless_line_is_refused_early(start):
    file = io.BytesIO(start + b"x" * (40 << 20))
    with pytest.raises(InputError, match="longer than 4 MiB"):
        records(file)
    assert file.tell() < 8 << 20


name = (
    st.text(
        st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from(" ,;|\"'#"),
        min_size=1,
        max_size=20,
    )
    .map(str.strip)
    .filter(lambda name: name and name.casefold() not in map(str.casefold, BLANKS))
)


@given(
    edges=st.lists(st.tuples(name, name), min_size=1, max_size=30),
    delimiter=st.sampled_from(",;|\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    header=st.sampled_from([("Source", "Target"), ("from", "to"), ("PAYER", "PAYEE")]),
    order=st.permutations(range(4)),
    chunk=st.sampled_from([4096, 1 << 19]),
)
def test_random_graphs_in_random_dialects(edges, delimiter, ending, encoding, header, order, chunk):
    rows = [(*header, "amount", "memo"), *((*edge, "1.5", f"x{ending}y") for edge in edges * 20)]
    text = io.StringIO()
    # The csv module does not know that a row starting with # needs quotes.
    quoting = (
        csv.QUOTE_ALL
        if any(cell[0] in "#%" for edge in edges for cell in edge)
        else csv.QUOTE_MINIMAL
    )
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(
        [row[i] for i in order] for row in rows
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analysis.reading.bytes.streams, "CHUNK_BYTES", chunk)
        # A name such as "0 0" beside "0" may be a list of names, which the reader would ask about.
        assert records(codecs.encode(text.getvalue(), encoding), split="none") == edges * 20


@given(
    edges=st.lists(st.tuples(*[st.integers(100, 130).map(str)] * 2), min_size=1, max_size=40),
    delimiter=st.sampled_from([",", ", ", ";", "|", "\t", " ", "   "]),
    ending=st.sampled_from(["\n", "\r\n", "\r", " \n", "\n\n"]),
    extra=st.sampled_from([[], ["1"], ["0.25", "1289241911"]]),
    comment=st.sampled_from(["", "# a, b; c\n", "% x\n"]),
)
def test_random_graphs_without_a_header(edges, delimiter, ending, extra, comment):
    text = comment + ending.join(delimiter.join([*edge, *extra]) for edge in edges)
    assert records(text.encode()) == edges
