"""Send messages through Apprise, which is imported only if there is somewhere to send them.

A run's ``sent.json`` says what each endpoint has had and is still owed. It knows an endpoint by a
digest of its URL with the secrets masked.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from analysis.store.run_folder import restrict
from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write
from furl.wording import counted

if TYPE_CHECKING:
    from analysis.store.run import Run

SENT = "sent.json"
FORMAT_VERSION = 1
RETRY_SECONDS = (1.0, 3.0)  # the waits between a message's tries
_MAX_SECONDS_PER_TRY = 15
MAX_ITEMS = 10  # under one heading of a message
_MAX_LINE_LENGTH = 400
_MAX_OWED = 20
# A run that follows another this soon is a second try, and that it gained nothing is no news.
_MIN_AGE_FOR_STALE_SOURCE = timedelta(hours=12)
# Any @ but that of an e-mail address, which no chat takes for a mention unless it has such a word.
_MENTION = re.compile(
    r"(?<!\w)@|@(?![\w-]+\.\w)|@(?=everyone|here|channel|room|all\b)", re.IGNORECASE
)
_LOOKALIKES = str.maketrans("<>[]`", "‹›［］ˋ")


def as_plain_text(line: str) -> str:
    """Keep a line from mentioning anyone, hiding a link or becoming several lines in any chat.

    >>> as_plain_text("<!channel> @ann bo@example.org [a](b)\\nc")
    '‹!channel› ＠ann bo@example.org ［a］(b) c'
    """
    line = "".join(one if one.isprintable() else " " for one in line[:_MAX_LINE_LENGTH])
    return _MENTION.sub("＠", line).translate(_LOOKALIKES)


class Endpoint:
    """Where messages go. Its URL is a secret, so it is called by its service and its place."""

    def __init__(self, url: str, place: int) -> None:
        import apprise

        service: Any = apprise.Apprise.instantiate(url)
        if service is None:
            raise InputError(
                f"Address {place} of --notify or FURLSCOPE_NOTIFY is no Apprise URL. For a webhook,"
                " write json://host:port/path, or jsons:// for HTTPS."
            )
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:  # or it may refuse for ever
            service.overflow_mode = apprise.OverflowMode.TRUNCATE
        self.name = f"address {place} ({service.service_name})"
        self.digest = _digest(service.url(privacy=True))
        self._service = apprise.Apprise(service)

    def send(self, title: str, lines: Sequence[str]) -> str:
        """Try once. Gives "" if the message was taken, and otherwise why not."""
        body = "\n".join(map(as_plain_text, lines))
        result = self._service.notify(
            body, as_plain_text(title), body_format="text", timeout=_MAX_SECONDS_PER_TRY
        )
        if result:
            return ""
        # Apprise's own words may quote the address.
        status = re.search(r"error=(\d{3})", " ".join(entry.message for entry in result.logs()))
        return f"it answered with status {status[1]}" if status else "it refused, or did not answer"

    def send_with_retries(self, title: str, lines: Sequence[str]) -> str:
        """Do as ``send`` does, with a few tries."""
        for seconds in RETRY_SECONDS:
            if not self.send(title, lines):
                return ""
            time.sleep(seconds)
        return self.send(title, lines)


def endpoints_of(urls: Sequence[str]) -> list[Endpoint]:
    """Check some Apprise URLs."""
    distinct = dict.fromkeys(url.strip() for url in urls if url.strip())
    endpoints = [Endpoint(url, place) for place, url in enumerate(distinct, 1)]
    for place, endpoint in enumerate(endpoints):  # which may differ in nothing but their secrets
        endpoint.digest += "+" * sum(
            one.digest.startswith(endpoint.digest) for one in endpoints[:place]
        )
    return endpoints


def read_sent(folder: Path) -> dict[str, Any]:
    """Read what a folder's ``sent.json`` says of each endpoint."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return dict(json.loads((folder / SENT).read_bytes())["endpoints"])
    return {}


def write_sent(folder: Path, endpoints: dict[str, Any]) -> None:
    """Replace that file."""
    with atomic_write(folder / SENT) as file:
        file.write(json.dumps({"format_version": FORMAT_VERSION, "endpoints": endpoints}).encode())
    restrict(folder / SENT, folder)


def send_news(
    run: "Run",
    endpoints: Sequence[Endpoint],
    tell: Callable[[str], None],
    previous: str | os.PathLike[str] | None = None,
) -> bool:
    """Send each endpoint the run's news, after any that it is owed. Tells whether all was taken."""
    if not endpoints:
        return True
    lines, title = _message(run), f"furlscope: {run.path.resolve().name}"
    with FileLock(run.path / ".sending.lock"):
        sent = (read_sent(Path(previous)) if previous else {}) | read_sent(run.path)
        given = {endpoint.digest for endpoint in endpoints}
        # A new address takes over what is owed to one that is no longer given, as it corrects that.
        replaced = [digest for digest in sent if digest not in given and sent[digest]["owed"]]
        for endpoint in endpoints:
            if replaced and endpoint.digest not in sent:
                sent[endpoint.digest] = sent.pop(replaced.pop())
            account = sent.setdefault(endpoint.digest, {"last": "", "owed": []})
            if lines and account["last"] != _digest(json.dumps(lines)):
                owed = [*account["owed"], lines][-_MAX_OWED:]
                account |= {"last": _digest(json.dumps(lines)), "owed": owed}
        write_sent(run.path, sent)

        def deliver(endpoint: Endpoint) -> tuple[bool, str]:
            owed = sent[endpoint.digest]["owed"]
            if not owed:
                return True, f"There is no news for {endpoint.name}, so nothing was sent."
            while owed:
                if why := endpoint.send_with_retries(title, owed[0]):
                    return False, (
                        f"Error: The news did not reach {endpoint.name}: {why}. The run is saved,"
                        " and its next scan with --notify sends this news first."
                    )
                del owed[0]
            return True, f"Sent the news to {endpoint.name}."

        try:
            with ThreadPoolExecutor(len(endpoints)) as pool:
                outcomes = list(pool.map(deliver, endpoints))
        finally:
            write_sent(run.path, sent)
    for _, words in outcomes:
        tell(words)
    return all(is_taken for is_taken, _ in outcomes)


def _message(run: "Run") -> list[str]:
    """Give the lines to send, or none if there is no news. To a first run, every case is news."""
    from analysis.cases.queue import in_queue_order

    news = run.saved_news
    if news is None:
        cases = in_queue_order(run.case_list.own_cases)
        lines = [f"  Case {case.number}: {case.headline}" for case in cases[:MAX_ITEMS]]
        return [f"The first scan found {counted(len(cases), 'case')}:", *lines] if cases else []
    age = datetime.fromisoformat(run.summary.created) - datetime.fromisoformat(
        news.previous_created
    )
    is_stale = not news.gained and age >= _MIN_AGE_FOR_STALE_SOURCE
    return news.lines(MAX_ITEMS) if news.items or news.has_shrunk or is_stale else []


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
