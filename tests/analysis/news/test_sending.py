"""The news and a watch's alerts, sent to a webhook on loopback."""

import json
import shutil
from dataclasses import replace

import pytest

import analysis
from analysis.news import sending
from analysis.news.sending import as_plain_text, endpoints_of, read_sent, send_news
from analysis.watch.output import notifying
from analysis.watch.output.files import WatchFiles
from tests.analysis.news.weeks import PAYMENTS, plus, rows
from tests.support import FIXTURES, ROOT, alerts_in, furlscope, wait_until
from tests.webhook import SECRET

ANN = PAYMENTS["payer"][0]


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(sending, "RETRY_SECONDS", (0, 0))
    for name in ("_QUIET_SECONDS", "_MIN_SECONDS_BETWEEN_MESSAGES", "_FIRST_RETRY_SECONDS"):
        monkeypatch.setattr(notifying, name, 0.02)


@pytest.fixture
def before(tmp_path):
    run = analysis.scan(PAYMENTS, tmp_path / "run")
    run.judge("suspicious", nodes=[ANN])
    return run


def test_news_is_sent_once_and_no_news_never(before, webhook, tmp_path):
    week = plus(rows([(ANN, "x")]))
    for _ in range(2):
        run = analysis.scan(
            week, tmp_path / "b", previous=before, overwrite=True, notify=webhook.url
        )
    assert webhook.messages == ["\n".join(run.news())]
    for quiet in (week, plus(rows([(ANN, "x"), ("p", "q")]))):
        analysis.scan(quiet, run.path, overwrite=True, notify=webhook.url)
    assert webhook.tries == 1
    assert not any(SECRET.encode() in file.read_bytes() for file in run.path.glob("*.*"))


def test_a_source_that_stands_still_for_a_day_is_told_of_once(before, webhook):
    run = analysis.scan(PAYMENTS, before.path, overwrite=True)
    run.saved_news = replace(run.saved_news, previous_created="2024-01-01T00:00:00+00:00")
    for _ in range(2):
        assert send_news(run, endpoints_of([webhook.url]), print)
    (message,) = webhook.messages
    assert message.startswith("The source has gained no record")


def test_a_refusal_is_retried(before, webhook):
    webhook.answers = [500, 503]
    assert send_news(before, endpoints_of([webhook.url]), print)
    assert webhook.messages[0].startswith("The first scan found")


def test_an_endpoint_that_hangs_is_given_up(before, webhook):
    webhook.status, said = None, []
    assert not send_news(before, endpoints_of([f"{webhook.url}?rto=0.1"]), said.append)
    assert "did not answer" in said[0]


def test_news_that_was_refused_shows_in_the_status_and_is_sent_next_time(before, webhook, tmp_path):
    plus(rows([(ANN, "x")])).to_csv(file := tmp_path / "week.csv", index=False)
    webhook.status = 500
    done = furlscope("again", before.path, file, "--notify", webhook.url)
    assert (done.returncode, webhook.tries) == (3, 3)
    assert "status 500" in done.stderr
    assert SECRET not in done.stderr + done.stdout
    assert analysis.Run(before.path).summary.records == len(PAYMENTS) + 1
    webhook.status = 200
    assert (
        furlscope(
            "again", before.path, env={"FURLSCOPE_NOTIFY": f"{webhook.url}/corrected"}
        ).returncode
        == 0
    )
    (message,) = webhook.messages
    assert f"{ANN} sent 1 new record" in message


def test_a_mistyped_address_is_refused_first_and_not_repeated(tmp_path):
    done = furlscope("scan", "-", "-o", tmp_path / "run", "--notify", f"nosuch://{SECRET}")
    assert done.returncode == 2
    assert "no Apprise URL" in done.stderr
    assert SECRET not in done.stderr


@pytest.mark.parametrize(
    "name",
    ["@everyone", "a@here.com", "<@U1>", "<!channel>", "@bo:x.org", "[a](b)", "a\nb", "x@bo"],
)
def test_a_name_mentions_nobody(name):
    assert not set(as_plain_text(f"Case 1: {name}")) & set("@<>[\n")


def test_what_is_owed_under_version_1_is_sent(before, webhook):
    (owed,) = read_sent(FIXTURES / "news-v1").values()
    (endpoint,) = endpoints_of([webhook.url])
    (endpoint.digest,) = read_sent(FIXTURES / "news-v1")
    shutil.copy(FIXTURES / "news-v1/sent.json", before.path)
    assert send_news(before, [endpoint], print)
    assert webhook.messages[0] == "\n".join(owed["owed"][0])


@pytest.fixture
def files(tmp_path):
    (tmp_path / "live").mkdir()
    return WatchFiles(tmp_path)


def log(files, numbers):
    for number in numbers:
        alert = {"kind": "red", "node": f"@n{number}", "reason": "Odd.", "evidence": "all"}
        files.log(json.dumps(alert | {"alert": number, "score": number}))


def test_alerts_wait_for_an_endpoint_and_go_as_one_message(files, webhook):
    webhook.status, said = 500, []
    log(files, [1])  # before the endpoint was given
    with notifying.notifying(files, endpoints_of([webhook.url]), said.append):
        log(files, range(2, 302))
        wait_until(lambda: webhook.tries > 2)
        webhook.status = 200
        wait_until(lambda: webhook.messages)
    (message,) = webhook.messages
    assert message.startswith("300 alerts:\n  Alert 301, red, ＠n301: Odd.")
    assert ["status 500" in said[0], "now reached" in said[1]] == [True, True]


def test_a_restart_sends_what_was_left_and_nothing_twice(files, webhook):
    for status, numbers in [(200, [1]), (500, [2, 3]), (200, []), (200, [])]:
        webhook.status = status
        with notifying.notifying(files, endpoints_of([webhook.url]), print):
            log(files, numbers)
    assert [message.split(":")[0] for message in webhook.messages] == ["1 alert", "2 alerts"]


def test_a_watch_goes_on_while_its_endpoint_hangs(watching, webhook, tmp_path):
    webhook.answers = [None]
    edges = shutil.copy(ROOT / "data/messenger.csv", tmp_path / "edges")
    process = watching("--notify", f"{webhook.url}?rto=600")
    wait_until(lambda: webhook.tries)
    with edges.open("a") as file:
        file.writelines(f"spammer,{number}\n" for number in range(400))
    wait_until(lambda: "spammer" in (tmp_path / "stdout").read_text())
    webhook.closing.set()
    process.terminate()
    assert process.wait() == 0
    sent = sum(int(message.split()[0]) for message in webhook.messages)
    assert sent == len(alerts_in((tmp_path / "stdout").read_text()))
