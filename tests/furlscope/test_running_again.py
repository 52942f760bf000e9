"""Running a run again, without a browser. Jobs are done in the test's own process."""

import json
import shutil
import signal

import pandas as pd
import pytest

import analysis
from analysis.settings import SETTINGS
from analysis.store.origin import Origin, Reference
from analysis.store.run_folder import ORIGIN, SOURCE
from furl.options.modes import SCAN
from furlscope.earlier_run import EarlierRun
from furlscope.jobs import Job
from furlscope.origin import KeptUpload, keep_with_run
from furlscope.samples import SAMPLES
from furlscope.widgets import nothing_found
from furlscope.worker import work
from furlscope.workspace import Workspace
from tests.support import FIXTURES, ROOT, drawn, text_of

ROWS = [
    {"a": f"u{n % 7}", "b": f"u{n % 5 + 3}", "c": f"u{n % 11}", "mark": n % 4 - 1}
    for n in range(60)
]


def table(*headings, header=True):
    lines = [[str(row[heading]) for heading in headings] for row in ROWS]
    return "".join(",".join(line) + "\n" for line in ([headings] if header else []) + lines)


@pytest.fixture
def data(runs, tmp_path, monkeypatch):
    (folder := tmp_path / "data").mkdir()
    monkeypatch.setenv("FURLSCOPE_DATA_DIR", str(folder))
    return folder


@pytest.fixture
def submit(monkeypatch):
    """Press a form's button, do its job, and give the run."""
    started = []
    monkeypatch.setattr(Job, "start", lambda job, request: started.append((job, request)))
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)

    def press(app, label="Run again"):
        assert not field(app.button, label).click().run().exception
        job, request = started.pop()
        (job.folder / "request.json").write_text(json.dumps(vars(request)))
        work(job)
        assert job.status().state == "done", job.status().message
        return analysis.Run(job.run_folder)

    return press


def field(widgets, label):
    return next(widget for widget in widgets if widget.label.startswith(label))


def with_file(app, name):
    app.segmented_control[0].set_value("Data folder").run()
    return app.multiselect[0].set_value([name]).run()


def again(run):
    return drawn("again", run=run.path.name)


def edges_of(run):
    return run.records()[["source", "target"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"memory": "1GB"},
        {"fraction": 0.07, "memory": "3GB", "waiting_room": 0.2, "bucket": 50, "seed": 2**60},
        {"buffer": 900, "method": "furl-mxw", "weight_column": "n", "decay": 0.995},
        {"memory": "2GB", "keep_records": "0", "sensitivity": 1.5, "window_records": 40},
        {"memory": "1GB", "delimiter": ",", "header": True, "rings": False, "exact_names": True},
        {"memory": "1GB", "where": ["n > 1"], "ignore": ["7", "a\nb"], "window": "if-timed"},
    ],
)
def test_an_untouched_form_repeats_every_setting(options, runs, data, submit):
    path = data / "edges.csv"
    path.write_text("from,to,n\n" + "".join(f"{n % 37},{n % 41},{1 + n % 3}\n" for n in range(900)))
    first = analysis.scan(path, runs / "first", **options)
    second = submit(with_file(again(first), path.name))
    assert vars(second.summary.settings) == vars(first.summary.settings)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"time_column": "date+time", "value_column": "debit+credit", "timezone": "Asia/Seoul"},
        {"source_column": "payer", "target_columns": "payee,card", "locale": "en_GB"},
    ],
)
def test_roles_of_several_columns_follow_their_headings(options, runs, data, submit):
    numbers = range(90)
    log = pd.DataFrame(
        {
            "payer": [f"u{n % 7}" for n in numbers],
            "payee": [f"u{n % 5 + 3}" for n in numbers],
            "card": [f"c{n % 2}" for n in numbers],
            "date": [f"2024-03-{1 + n % 28:02}" for n in numbers],
            "time": [f"{n % 24:02}:30" for n in numbers],
            "debit": [f"-{n}.50" if n % 2 else "" for n in numbers],
            "credit": ["" if n % 2 else f"{n}.25" for n in numbers],
        }
    )
    log.to_csv(data / "old.csv", index=False)
    log[log.columns[::-1]].to_csv(data / "new.csv", index=False)
    first = analysis.scan(data / "old.csv", runs / "first", **options)
    second = submit(with_file(again(first), "new.csv"))
    roles = ["source", "target", "time", "value"]
    pd.testing.assert_frame_equal(second.records()[roles], first.records()[roles])


def test_every_setting_of_a_scan_can_have_a_field():
    for name, option in SETTINGS.items():
        if SCAN in option.taken_by:
            assert option.control or option.value_type in (int, float), name


@pytest.mark.parametrize("sample", ["payments", "les-miserables"])
def test_a_sample_runs_again_with_its_verdicts_and_without_ignored_nodes(sample, runs, submit):
    first = submit(drawn("start"), f"Scan {SAMPLES[sample].title}")
    judged, *_, hub = first.nodes().sort_values("degree").node[-9:]
    first.judge("benign", nodes=[judged])
    with first.casebook.deciding("ann") as deciding:
        deciding.ignore([hub, "taken off"], on=True)

    app = again(first)
    names = field(app.text_area, "Names to ignore")
    assert names.value == f"{hub}\ntaken off"
    names.set_value(f"{hub}\n typed in \n")
    with first.casebook.deciding("bo") as deciding:
        deciding.ignore(["in another tab"], on=True)
    second = submit(app)
    assert second.summary.settings.ignore == [hub, "typed in", "in another tab"]
    assert hub not in set(second.nodes().node)
    assert second.verdicts().node.tolist() == [judged]
    listed = field(again(second).text_area, "Names to ignore").value
    assert listed == f"{hub}\ntyped in\nin another tab"
    assert hub in set(analysis.Run(first.path).nodes().node)


def test_typed_listed_and_newly_marked_names_are_all_ignored(runs, data, submit):
    (data / "edges.csv").write_text(table("a", "b"))
    (data / "hubs.txt").write_text("u1\n")
    first = submit(with_file(drawn("start"), "edges.csv"), "Find anomalies")
    app = again(first)
    field(app.text_area, "Names to ignore").set_value("u2")
    next(menu for menu in app.selectbox if menu.key.startswith("ignore")).set_value("hubs.txt")
    with first.casebook.deciding("bo") as deciding:
        deciding.ignore(["u3"], on=True)
    assert "marked since this form was opened" in text_of(app.run())
    assert sorted(submit(app).summary.settings.ignore) == ["u1", "u2", "u3"]


def test_a_carried_date_says_what_it_left_out(runs, data, submit):
    rows = [f"a{day},b{day},2024-03-{day},{day}\n" for day in range(10, 30)]
    for name, days in (("old.csv", 5), ("new.csv", 20)):
        (data / name).write_text("from,to,date,amount\n" + "".join(rows[:days]))
    options = {"until": "2024-03-20", "where": ["amount > 10"]}
    app = again(analysis.scan(data / "old.csv", runs / "first", **options))
    assert "kept only times before 2024-03-20" in app.warning[0].value
    second = submit(with_file(app, "new.csv"))
    assert (
        "Kept only times before 2024-03-20 and amount &gt; 10, which left out 11 records"
        in text_of(drawn("overview", run=second.path.name))
    )


@pytest.mark.parametrize(
    ("label", "choice", "changed"),
    [
        ("Scan again for rings", {"rings": "always"}, {"rings": True}),
        ("Scan again at sensitivity 2", {"sensitivity": "highest"}, {"sensitivity": 2}),
    ],
)
def test_a_run_with_no_cases_looks_further(label, choice, changed, runs, data, submit, monkeypatch):
    (data / "edges.csv").write_text(table("a", "b"))
    first = submit(with_file(drawn("start"), "edges.csv"), "Find anomalies")
    first.judge("benign", nodes="u1")
    turns = []
    monkeypatch.setattr(nothing_found, "go_to", lambda *turn: turns.append(turn))
    app = drawn("overview", run=first.path.name)
    assert "No case was found at sensitivity 1" in app.warning[0].value
    field(app.button, label).click().run()
    assert turns == [("pages/again.py", {"run": first.path.name, **choice})]
    second = submit(drawn("again", **turns[0][1]))
    assert vars(second.summary.settings) == vars(first.summary.settings) | changed
    assert second.verdicts().node.tolist() == ["u1"]


def test_a_failed_job_has_its_options_in_any_tab(runs, data, submit):
    (data / "edges.csv").write_text(table("a", "b"))
    app = with_file(drawn("start"), "edges.csv")
    field(app.text_area, "Keep only").set_value("7 > 0")
    field(app.text_area, "Names to ignore").set_value("u1")
    with pytest.raises(AssertionError):
        submit(app, "Find anomalies")
    (failed,) = Job.all(Workspace.current())
    for page in ("start", "runs"):
        assert "The work on edges.csv failed" in text_of(drawn(page))
    app = drawn("job", job=failed)
    assert app.error
    assert field(app.text_area, "Keep only").value == "7 > 0"
    field(app.text_area, "Keep only").set_value("")
    run = submit(with_file(app, "edges.csv"), "Find anomalies")
    assert run.summary.settings.ignore == ["u1"]
    assert "Open the run" in text_of(drawn("job", job=run.path.name))


@pytest.mark.parametrize("job", ["", "gone", "..", "../.jobs"])
def test_a_job_that_is_not_there(job, runs):
    assert "no such job" in drawn("job", job=job).error[0].value


@pytest.mark.parametrize("from_dashboard", [True, False])
def test_columns_are_followed_by_heading(from_dashboard, runs, data, submit):
    (data / "old.csv").write_text(table("a", "b", "c", "mark"))
    (data / "new.csv").write_text(table("mark", "c", "b", "a"))
    (data / "short.csv").write_text(table("mark", "b", "a"))
    if from_dashboard:
        app = with_file(drawn("start"), "old.csv")
        field(app.selectbox, "Source column").set_value("1: a")
        field(app.selectbox, "Target column").set_value("3: c")
        field(app.text_area, "Keep only").set_value("4 > 0")
        first = submit(app, "Find anomalies")
    else:
        columns = {"source_column": 1, "target_column": 3, "value_column": 4}
        first = analysis.scan(data / "old.csv", runs / "first", where=["4 > 0"], **columns)
    assert edges_of(submit(with_file(again(first), "new.csv"))) == edges_of(first)

    app = with_file(again(first), "short.csv")
    assert "“Target column” 'c' names no single column" in app.warning[0].value
    field(app.selectbox, "Target column").set_value("2: b").run()
    assert not app.warning


def test_a_column_chosen_in_the_form_goes_by_its_heading_in_every_file(runs, data, submit):
    (data / "one.csv").write_text(table("a", "b", "c", "mark"))
    (data / "two.csv").write_text(table("mark", "c", "b", "a"))
    app = with_file(drawn("start"), "one.csv")
    app.multiselect[0].set_value(["one.csv", "two.csv"]).run()
    field(app.selectbox, "Source column").set_value("1: a")
    field(app.selectbox, "Target column").set_value("3: c")
    pairs = [[row["a"], row["c"]] for row in ROWS]
    assert edges_of(submit(app, "Find anomalies")) == 2 * pairs


@pytest.mark.parametrize(("answer", "two_sided"), [("Yes", True), ("No", False)])
def test_the_form_answers_whether_it_is_two_sided(answer, two_sided, runs, data, submit):
    (data / "log.csv").write_text("user_id,item_id\n1,2\n2,3\n3,1\n")
    app = with_file(drawn("start"), "log.csv")
    with pytest.raises(AssertionError, match="give --two-sided"):
        submit(app, "Find anomalies")
    app = with_file(drawn("start"), "log.csv")
    field(app.selectbox, "Two-sided").set_value(answer).run()
    first = submit(app, "Find anomalies")
    assert first.summary.triangles == (not two_sided)
    assert submit(again(first)).summary.settings.two_sided is two_sided


def test_detected_columns_are_named_only_if_detection_would_miss_them(runs, data, submit):
    (data / "week.csv").write_text(table("a", "b"))
    first = submit(with_file(drawn("start"), "week.csv"), "Find anomalies")
    assert submit(again(first)).summary.settings.source_column is None
    (data / "week.csv").write_text(table("c", "b", "a"))
    assert edges_of(submit(again(first))) == edges_of(first)


def test_columns_with_no_headings_go_by_position(runs, data, submit):
    (data / "old.csv").write_text(table("c", "a", "b", header=False))
    (data / "new.csv").write_text(table("c", "a", "b", "mark"))
    first = analysis.scan(data / "old.csv", runs / "first", source_column=3, target_column=1)
    assert edges_of(submit(with_file(again(first), "new.csv"))) == edges_of(first)


def test_a_node_table_is_used_again_or_asked_for(runs, data, submit):
    (data / "edges.csv").write_text(table("a", "b"))
    (data / "people.csv").write_text("id,name,town\nu1,Ann,Leeds\n")
    app = with_file(drawn("start"), "edges.csv")
    next(menu for menu in app.selectbox if menu.key.startswith("labels")).set_value("people.csv")
    field(app.text_input, "Column of names").set_value("town")
    first = submit(app, "Find anomalies")
    assert "from 'town'" in submit(again(first)).summary.labelled
    (data / "people.csv").unlink()
    assert "The run had a node table. There is no file" in again(first).info[0].value


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ("run-v1", "an earlier release"),
        ("run-v1-spark", "an earlier release"),
        ("watch-v2", "by a watch"),
    ],
)
def test_a_run_from_elsewhere_asks_for_its_file(run, words, runs):
    shutil.copytree(FIXTURES / run, runs / run)
    app = drawn("again", run=run)
    assert words in app.info[0].value
    assert field(app.button, "Run again").disabled


def with_uploads(run, inputs, text):
    (inputs / "0").mkdir(parents=True)
    (inputs / "0/edges.csv").write_text(text)
    Origin(inputs=[Reference("upload", "0/edges.csv")]).save(inputs)
    keep_with_run(inputs, run)
    return EarlierRun.open(run.path, Workspace.current())


@pytest.mark.parametrize(("disk", "is_kept"), [(0, False), ("20kB", False), ("30kB", True)])
def test_an_upload_is_kept_only_within_the_disk_for_records(disk, is_kept, runs, tmp_path):
    run = analysis.scan([("a", "b")], runs / "first", keep_records=disk)
    earlier = with_uploads(run, tmp_path / "inputs", "a,b\n" * 5000)
    assert bool(list(run.path.rglob("edges.csv"))) == bool(earlier.inputs) == is_kept
    assert ("leaves room" in earlier.why_no_source) != is_kept


def test_a_kept_upload_is_shared_and_outlives_its_first_run(runs, tmp_path, submit):
    first = analysis.scan([("a", "b")], runs / "first")
    (upload,) = with_uploads(first, tmp_path / "inputs", "a,b\n" * 5000).inputs
    second = submit(again(first))
    workspace, ids = Workspace.current(), [first.path.name, second.path.name]
    assert (second.path / SOURCE / "0/edges.csv").samefile(upload.path)
    assert sum(map(workspace.disk_use, ids)) - workspace.disk_use(*ids) == 20_000
    workspace.delete("first")
    assert submit(again(second)).summary.records == 5000


def test_an_overwritten_run_does_not_offer_the_source_of_the_one_before(runs, tmp_path):
    run = analysis.scan([("a", "b")], runs / "first")
    run.summary = type(run.summary)(**vars(run.summary) | {"created": "2024-01-01T00:00:00+00:00"})
    assert not with_uploads(run, tmp_path / "inputs", "a,b\n").inputs


@pytest.fixture
def stored(runs, data):
    """The folder of a run that has the origin of version 1."""
    shutil.copytree(FIXTURES / "run-v3", runs / "first")
    return shutil.copytree(FIXTURES / "source-v1", runs / "first" / SOURCE)


def test_an_origin_of_version_1_opens(stored, data):
    (data / "people.csv").write_text("id,name\n")
    earlier = EarlierRun.open(stored.parent, Workspace.current())
    assert earlier.inputs == [KeptUpload(stored / "0/edges.csv")]
    assert (earlier.options["labels"], earlier.options["label_key"]) == (data / "people.csv", "id")
    assert earlier.columns.headings == {1: "payer", 2: "payee"}


@pytest.mark.parametrize("place", ["data", "upload", "sample", "path", "database"])
def test_no_name_leads_out_of_its_folder(place, stored, data, tmp_path):
    (outside := tmp_path / "outside.csv").write_text("a,b\n")
    for folder in (data, stored):
        (folder / "1").mkdir()
        (folder / "1/link.csv").symlink_to(outside)
    values = json.loads((stored / ORIGIN).read_text())
    for name in (str(outside), "../outside.csv", "../../../outside.csv", "1/link.csv"):
        (stored / ORIGIN).write_text(
            json.dumps(values | {"inputs": [{"place": place, "name": name}]})
        )
        earlier = EarlierRun.open(stored.parent, Workspace.current())
        assert earlier.why_no_source
        assert not earlier.inputs


@pytest.mark.parametrize(("text", "words"), [("{", "damaged"), ('{"format_version": 3}', "later")])
def test_an_origin_that_cannot_be_read_asks_for_the_file(text, words, stored):
    (stored / ORIGIN).write_text(text)
    assert words in drawn("again", run="first").info[0].value


def test_runs_shows_the_open_cases(runs):
    run = analysis.scan(ROOT / "data/messenger.csv", runs / "first")
    cases = run.cases()
    assert f"{len(cases)} cases, {len(cases)} open" in text_of(drawn("runs"))
    run.judge("benign", case=cases[0]["id"])
    assert f"{len(cases)} cases, {len(cases) - 1} open" in text_of(drawn("runs"))
