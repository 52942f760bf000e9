"""A database as a source: SQLite, and a real PostgreSQL server."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import analysis
from analysis.reading.database import Query
from furl.errors import InputError
from tests.analysis.news.weeks import PAYMENTS
from tests.support import furlscope

PASSWORD = "hunter2x"
ALL = "SELECT * FROM payments"


@pytest.fixture
def sqlite(tmp_path):
    with closing(sqlite3.connect(file := tmp_path / "pay ments#.db")) as database:
        PAYMENTS.to_sql("payments", database, index=False)
    return f"sqlite:///{file}"


def test_sqlite_gives_what_the_table_would(sqlite):
    run, expected = analysis.scan(sqlite, query=ALL), analysis.scan(PAYMENTS)
    assert run.cases() == expected.cases()
    pd.testing.assert_frame_equal(run.records(), expected.records())
    query = f"{ALL} WHERE payer LIKE '%1' AND ':x' = ':x';"
    assert furlscope("count", sqlite, "--query", query).stdout.startswith("node,degree")


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELEC 1", "syntax error"),
        ("SELECT * FROM missing", "no such table"),
        (f"{ALL} WHERE 0", "gave no rows"),
        ("DROP TABLE payments", "readonly"),
        (None, "needs --query"),
    ],
)
def test_a_bad_query_is_one_message_and_changes_nothing(query, words, sqlite):
    with pytest.raises(InputError, match=words):
        analysis.scan(sqlite, query=query)
    assert len(analysis.count(sqlite, query=ALL))


def test_a_missing_file_is_not_made(tmp_path):
    with pytest.raises(InputError, match="cannot connect"):
        analysis.scan(f"sqlite:///{tmp_path}/none.db", query=ALL)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "url",
    [
        f"postgres://ann:{PASSWORD}@127.0.0.1/db?sslmode=require",
        f"postgresql://ann@127.0.0.1/db?password={PASSWORD}&sslmode=require",
        f"postgresql://ann@127.0.0.1/db?sslmode=require&sslpassword={PASSWORD}",
    ],
)
def test_the_stored_url_has_no_secret(url):
    assert Query(url, ALL).public_url == "postgresql://ann@127.0.0.1/db?sslmode=require"


@pytest.mark.parametrize("password", [f"a@{PASSWORD}", f"a@b/{PASSWORD}"])
def test_a_password_that_breaks_the_url_is_not_repeated(password):
    with pytest.raises(InputError, match="%40") as raised:
        Query(f"postgresql://ann:{password}@127.0.0.1/db", ALL).parsed()
    assert PASSWORD not in str(raised.value)


@pytest.fixture(scope="module")
def postgres():
    """Start a server on loopback, with a table of payments, and give its URL."""
    import sqlalchemy

    programs = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    programs = (programs or Path(shutil.which("initdb") or "initdb")).parent
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as free:
        (secret := Path(folder, "secret")).write_text(PASSWORD)
        for path in (folder, secret) if user else ():
            shutil.chown(path, user)

        def run(program, *arguments):
            command = [programs / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "ann", "-A", "scram-sha-256", "-E", "UTF8", "-N", f"--pwfile={secret}")
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
        free.close()
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        try:
            url = f"postgresql://ann:{PASSWORD}@127.0.0.1:{port}/postgres"
            engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
            PAYMENTS.to_sql("payments", engine, index=False)
            yield url
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@pytest.mark.services
@pytest.mark.xdist_group("postgres")
class TestPostgres:
    def test_types_are_kept(self, postgres):
        query = """
            SELECT 9007199254740992 + n AS payer, md5(n::text)::uuid AS payee,
                CASE WHEN n < 900 THEN 1.234 ELSE 1000.5 END::numeric AS amount,
                timestamptz '2024-03-04 05:06:07.000008+02' + n * interval '1 day' AS paid_at,
                CASE WHEN n > 900 THEN jsonb_build_object('n', n) END AS note
            FROM generate_series(1, 1000) AS n
        """
        records = analysis.scan(postgres, query=query).records()
        assert records["source"].tolist() == [str(2**53 + n) for n in range(1, 1001)]
        assert records["target"][0] == "c4ca4238-a0b9-2382-0dcc-509a6f75849b"
        assert records["value"].iloc[[0, -1]].tolist() == [1.234, 1000.5]
        assert records["time"][0] == pd.Timestamp("2024-03-05 03:06:07.000008Z")

    def test_the_weekly_job_keeps_no_password(self, postgres, tmp_path, webhook):
        run = tmp_path / "run"
        done = furlscope("scan", postgres, "--query", ALL, "-o", run, "--until", "2025-03-01")
        assert done.returncode == 0, done.stderr
        assert PASSWORD not in done.stdout + done.stderr
        assert not any(PASSWORD.encode() in file.read_bytes() for file in run.iterdir())
        assert "PGPASSWORD" in furlscope("again", run).stderr
        options = "--without", "until", "--notify", webhook.url
        assert furlscope("again", run, *options, env={"PGPASSWORD": PASSWORD}).returncode == 0
        assert "new records since" in webhook.messages[0]
        assert furlscope("again", run, postgres).returncode == 0
        assert analysis.Run(run).summary.records == len(PAYMENTS)

    @pytest.mark.parametrize(
        ("query", "words"),
        [
            ("SELECT nothing FROM payments", "the query failed"),
            ("DELETE FROM payments RETURNING *", "the query failed"),
            (
                """SELECT n AS payer, n + 1 AS payee, CASE WHEN n = 90000
                    THEN pg_terminate_backend(pg_backend_pid()) END
                FROM generate_series(1, 99999) n""",
                "the query broke off",
            ),
        ],
    )
    def test_a_failure_leaves_the_earlier_run(self, query, words, postgres, tmp_path):
        run = analysis.scan(postgres, tmp_path / "run", query=ALL).path
        before = {file: file.read_bytes() for file in run.iterdir()}
        done = furlscope("again", run, postgres, "--query", query)
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
        assert words in done.stderr
        assert {file: file.read_bytes() for file in run.iterdir()} == before
        assert list(tmp_path.iterdir()) == [run]
