"""``casebook.sqlite``: a run's decisions, to which rows are only ever added.

It has a rollback journal and no write-ahead log, so between writes it is one plain file, which can
be copied or opened read-only.
"""

import hashlib
import json
import os
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from analysis.cases.decisions import Action, Decision
from analysis.cases.memory import KnownCase
from analysis.store.run_files import permission_denied
from analysis.store.run_folder import restrict
from furl.errors import InputError
from furl.graph.name_rules import plain_form
from furl.runtime.safe_writing import explaining_disk_errors

CASEBOOK = "casebook.sqlite"
FORMAT_VERSION = 1
# A write takes milliseconds, but many processes may be waiting their turn.
_MAX_WAIT_SECONDS = 120

_SCHEMA = f"""
    CREATE TABLE cases (  -- each state that a case was in at some decision
        state INTEGER PRIMARY KEY, number INTEGER NOT NULL, content TEXT NOT NULL
    );
    CREATE TABLE decisions (
        place INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, at INTEGER NOT NULL,
        turn INTEGER NOT NULL, author TEXT NOT NULL, action TEXT NOT NULL, verdict TEXT NOT NULL,
        note TEXT NOT NULL, details TEXT NOT NULL, state INTEGER REFERENCES cases
    );
    CREATE TABLE nodes (
        place INTEGER NOT NULL REFERENCES decisions, name TEXT NOT NULL, hash INTEGER NOT NULL
    );
    CREATE INDEX cases_by_number ON cases (number);
    CREATE INDEX decisions_by_turn ON decisions (turn);
    CREATE INDEX decisions_by_state ON decisions (state);
    CREATE INDEX nodes_by_place ON nodes (place);
    CREATE INDEX nodes_by_hash ON nodes (hash);
    PRAGMA user_version = {FORMAT_VERSION};
"""
_AMONG = "IN (SELECT value FROM json_each(?))"


class DecisionLog:
    """The log, within one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute
        self._execute_many = connection.executemany

    @property
    def length(self) -> int:
        """How many decisions it has. Their places run from 1, in the order that they were added."""
        return self._execute("SELECT ifnull(max(place), 0) FROM decisions").fetchone()[0]

    @property
    def last_turn(self) -> int:
        """The turn that a new decision must come after."""
        return self._execute("SELECT ifnull(max(turn), 0) FROM decisions").fetchone()[0]

    def id_at(self, place: int) -> str:
        """Give the id of the decision at a place, or "" if there is none."""
        row = self._execute("SELECT id FROM decisions WHERE place = ?", [place]).fetchone()
        return row[0] if row else ""

    def after(self, place: int) -> list[Decision]:
        """Read the decisions that were added after one."""
        return self._read("place > ?", [place], "place > ?", [place])

    def with_actions(self, *actions: Action) -> list[Decision]:
        """Read the decisions of some kinds."""
        which = f"place IN (SELECT place FROM decisions WHERE action {_AMONG})"
        return self._read(which, [json.dumps(actions)], which, [json.dumps(actions)])

    def on_cases(self, numbers: Iterable[int]) -> list[Decision]:
        """Read the decisions that were made on some ids."""
        which = (
            f"place IN (SELECT place FROM cases JOIN decisions USING (state) WHERE number {_AMONG})"
        )
        values = [json.dumps(list(numbers))]
        return self._read(which, values, which, values)

    def about(self, names: Iterable[str], case: int | None) -> list[Decision]:
        """Read all that bears on some nodes, and on any that a decision on a case has named.

        Each decision comes with only those of its nodes, so the cost does not grow with the log.
        """
        of_case = self._execute(
            "SELECT DISTINCT hash FROM cases JOIN decisions USING (state) JOIN nodes USING (place)"
            " WHERE number = ?",
            [case],
        )
        hashes = [json.dumps([*map(name_hash, names), *(row[0] for row in of_case)])]
        naming = f"place IN (SELECT place FROM nodes WHERE hash {_AMONG})"
        return self._read(naming, hashes, f"hash {_AMONG}", hashes)

    def add(self, decisions: Iterable[Decision]) -> None:
        """Add those of some decisions that it does not have."""
        states: dict[int, int] = {}  # by the identity of a case, which many decisions share
        for one in decisions:
            if one.case and id(one.case) not in states:
                states[id(one.case)] = self._add_case(one.case)
            cells = one.id, one.at, one.turn, one.by, one.action.value, one.verdict, one.note
            added = self._execute(
                "INSERT OR IGNORE INTO decisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [*cells, json.dumps(one.details), states.get(id(one.case))],
            )
            if added.rowcount:
                rows = ((added.lastrowid, name, name_hash(name)) for name in one.nodes)
                self._execute_many("INSERT INTO nodes VALUES (?, ?, ?)", rows)

    def _add_case(self, case: KnownCase) -> int:
        content = json.dumps(vars(case), ensure_ascii=False)
        state = _hash(content)
        self._execute("INSERT OR IGNORE INTO cases VALUES (?, ?, ?)", [state, case.number, content])
        return state

    def _read(
        self, which: str, values: Sequence[object], which_nodes: str, node_values: Sequence[object]
    ) -> list[Decision]:
        nodes = defaultdict(list)
        query = f"SELECT place, name FROM nodes WHERE {which_nodes} ORDER BY place, rowid"
        for place, name in self._execute(query, node_values):
            nodes[place].append(name)
        rows = self._execute(f"SELECT * FROM decisions WHERE {which}", values).fetchall()
        states = json.dumps(list({row[-1] for row in rows}))
        contents = self._execute(f"SELECT state, content FROM cases WHERE state {_AMONG}", [states])
        cases = {state: KnownCase(**json.loads(content)) for state, content in contents}
        return [
            Decision(
                id=identity,
                at=at,
                turn=turn,
                by=author,
                action=Action(action),
                nodes=tuple(nodes[place]),
                case=None if state is None else cases[state],
                verdict=verdict,
                note=note,
                details=json.loads(details),
            )
            for place, identity, at, turn, author, action, verdict, note, details, state in rows
        ]


def name_hash(name: str) -> int:
    """Hash a name so that its spellings agree, whether or not a run has sides or exact names.

    The hashes are stored, so a change to what is one name needs a new format.
    """
    plain = plain_form(name)
    return _hash(plain_form(plain.partition(":")[2] or plain).casefold())


def _hash(text: str) -> int:
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "big", signed=True)


@contextmanager
def open_log(run: Path, *, writing: bool = False) -> Iterator[DecisionLog]:
    """Begin a transaction, which is committed unless the block fails. Writers take turns.

    Reading makes no file, and nothing here ever makes a folder.
    """
    path = run / CASEBOOK
    with _explaining_errors(run):
        _check_readable(run)
        if writing and not path.exists():
            _create(path)
        exists = writing or path.exists()
        address = f"{path.resolve().as_uri()}?mode=rw" if exists else ":memory:"
        with closing(sqlite3.connect(address, _MAX_WAIT_SECONDS, uri=True)) as connection:
            if not exists:
                connection.executescript(_SCHEMA)
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(f"{CASEBOOK} was saved by a later furlscope. Upgrade to open it.")
            if not version:  # SQLite would take a file that was cut to nothing for an empty one
                raise sqlite3.DatabaseError("it is empty")
            yield DecisionLog(connection)
            connection.commit()


def _check_readable(run: Path) -> None:
    """SQLite does not say why it cannot open a file. Opening it here would drop its locks."""
    try:
        if not run.is_dir():
            raise _deleted(run)
        path, effective = run / CASEBOOK, os.access in os.supports_effective_ids
        is_denied = path.exists() and not os.access(path, os.R_OK, effective_ids=effective)
    except PermissionError:
        is_denied = True
    if is_denied:
        raise permission_denied(run, CASEBOOK)


def _create(path: Path) -> None:
    """Make an empty log appear whole, unless another process is first."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    with explaining_disk_errors(path.parent):
        try:
            draft.touch(mode=0o600)
            restrict(draft, path.parent)
            with closing(sqlite3.connect(draft)) as connection:
                connection.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
            with suppress(OSError):
                os.link(draft, path)
            if not path.exists():  # some file systems have no links
                draft.rename(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _explaining_errors(run: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeEncodeError as error:
        raise InputError(f"{error.object!r:.60} is not valid text, so nothing was saved.") from None
    except (sqlite3.Error, json.JSONDecodeError) as error:
        if not run.is_dir():
            raise _deleted(run) from None
        if isinstance(error, sqlite3.OperationalError):  # read-only, busy, or on a full disk
            raise InputError(f"Cannot use {CASEBOOK} in the run {run.name}: {error}.") from None
        raise InputError(
            f"{CASEBOOK} in the run {run.name} is damaged: {error}. Restore it from a backup, or"
            " move it away to go on without its decisions."
        ) from None


def _deleted(run: Path) -> InputError:
    return InputError(f"The run {run.name} has been deleted or moved, so it takes no decision.")
