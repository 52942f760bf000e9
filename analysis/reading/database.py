"""Stream the rows of a query through SQLAlchemy, which is imported only when one is read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from furl.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import URL, CursorResult

_DATABASE_URL = re.compile(
    r"(sqlite|postgres(ql)?|mysql|mariadb|mssql|oracle|\w+(?=\+))(\+\w+)?://", re.IGNORECASE
)
_SECRET_PARAMETER = re.compile(
    r"password|passwd|passphrase|pwd|secret|token|credential|(?<!ssl)key|odbc_connect|dsn|conninfo",
    re.IGNORECASE,
)
# Rows are fetched about this many bytes at a time, going by the rows before.
_BATCH_BYTES = 4 << 20
_BYTES_PER_CELL = 64  # beside its text, as a Python object
_CONNECT_SECONDS = 20
# For PostgreSQL. A server that has vanished is then noticed in about a minute, and not in hours.
_TIMEOUTS = {"connect_timeout": _CONNECT_SECONDS, "keepalives_idle": 30, "keepalives_interval": 5}


@dataclass(frozen=True)
class Query:
    """A database and the SQL that gives its records. Only ``public_url`` is shown or stored."""

    url: str = field(repr=False)
    sql: str

    @property
    def public_url(self) -> str:
        """The URL with no secret in it."""
        url = self.parsed()
        secrets = filter(_SECRET_PARAMETER.search, url.query)
        return url.difference_update_query(secrets)._replace(password=None).render_as_string()

    @property
    def name(self) -> str:
        """The database's name."""
        url = self.parsed()
        return Path(url.database or url.host or url.get_backend_name()).name

    def parsed(self) -> "URL":
        """Parse the URL. A SQLite file gets its whole path, so that it is found from anywhere."""
        import sqlalchemy

        try:
            url = sqlalchemy.make_url(re.sub(r"^postgres\b", "postgresql", self.url))
        except (sqlalchemy.exc.ArgumentError, ValueError):
            url = None
        # After an unescaped @, the rest of a password would be taken for the host, and shown.
        if url is None or "@" in (url.host or "") or (url.host and "@" in (url.database or "")):
            raise InputError(
                "The database's URL cannot be read. Write it as postgresql://user:password@host/db"
                " or sqlite:///file.db, with any @ or / in a password as %40 or %2F."
            )
        if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
            return url.set(database=str(Path(url.database).absolute()))
        return url


def as_source(source: Any, query: str | None) -> Any:
    """Make a ``Query`` of a database's URL, and leave any other source as it is."""
    given = source if isinstance(source, list | tuple) else [source]
    is_url = any(isinstance(one, str) and _DATABASE_URL.match(one) for one in given[:100])
    if query is None and not is_url:
        return source
    if not (isinstance(query, str) and query.strip()):
        raise InputError("A database needs --query, such as 'SELECT payer, payee FROM payments'.")
    if len(given) != 1 or not (isinstance(given[0], str) and "://" in given[0]):
        raise InputError(
            "--query needs one database, such as postgresql://user@host/db or sqlite:///file.db."
        )
    return Query(given[0], query)


def read_query(query: Query, options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield a query's records. Each cell is read by its type, as a data frame's is."""
    from analysis.reading.tables.columns import SAMPLE_ROWS, choose_columns
    from analysis.reading.tables.pairing import BATCH_ROWS, make_records
    from analysis.reading.tables.texts import as_text

    report.format, report.unit = "query", "row"
    report.note(f"The query, on {query.public_url}: {' '.join(query.sql.split())}")
    columns, rows_before, size = None, 0, SAMPLE_ROWS
    with _result_of(query, report) as result:
        while rows := result.fetchmany(size):
            cells = list(map(list, zip(*rows, strict=True)))
            if columns is None:
                sample = zip(*(as_text(column).to_pylist() for column in cells), strict=True)
                columns = choose_columns(list(result.keys()), list(sample), options, report)
            yield make_records(
                {at: cells[at] for at in columns.wanted}, columns, rows_before, report
            )
            rows_before += len(rows)
            size = max(min(_BATCH_BYTES // _row_bytes(rows), BATCH_ROWS), 1)
    if not rows_before:
        raise report.error("the query gave no rows.")


def _row_bytes(rows: Sequence[Sequence[object]]) -> int:
    some = rows[:: len(rows) // 16 + 1]
    return sum(_BYTES_PER_CELL + len(str(cell)) for row in some for cell in row) // len(some)


@contextmanager
def _result_of(query: Query, report: InputReport) -> Iterator["CursorResult[Any]"]:
    """Run a query so that it can change nothing, and turn any failure into one message."""
    import sqlalchemy

    url, failure = query.parsed(), "cannot connect"
    reading: dict[str, Any] = {"stream_results": True, "no_parameters": True}
    if url.get_backend_name() == "postgresql":
        reading["postgresql_readonly"] = True
        if url.get_driver_name().startswith("psycopg"):
            timeouts = {name: str(value) for name, value in _TIMEOUTS.items()}
            url = url.set(query=timeouts | dict(url.query))
    elif url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
        url = url.set(database=Path(url.database).as_uri(), query={"mode": "ro", "uri": "true"})
    try:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.ArgumentError) as error:
        raise report.error(f"install the driver for this database first ({error}).") from None
    try:
        with engine.connect() as connection:  # which never commits
            failure = "the query failed"
            result = connection.execution_options(**reading).exec_driver_sql(query.sql)
            failure = "the query broke off"
            with result:
                yield result
    except sqlalchemy.exc.SQLAlchemyError as error:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0].rstrip(".")
        if "no password" in cause:
            cause += ". A run keeps no password: put it in the URL, or in PGPASSWORD or ~/.pgpass"
        raise report.error(f"{failure}: {cause:.400}.") from None
