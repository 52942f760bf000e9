"""Send a watch's alerts on, from threads that only read its log, so that they never hold it up.

``sent.json`` has the last alert that each endpoint took, so a restart repeats or skips none.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from analysis.news.sending import MAX_ITEMS, Endpoint, read_sent, write_sent
from analysis.watch.output.alerts import Alert, finding_of
from analysis.watch.output.files import WatchFiles
from furl.errors import InputError
from furl.wording import counted, listed

# A crowd is over once no alert has come for this long, or it has lasted that long.
_QUIET_SECONDS, _MAX_GATHERING_SECONDS = 3.0, 15.0
_MIN_SECONDS_BETWEEN_MESSAGES = 10.0
_FIRST_RETRY_SECONDS, _MAX_RETRY_SECONDS = 2.0, 300.0
_MAX_NAMES = 3


class _Sender:
    """Sends to one endpoint whatever the log has after the last alert that it took."""

    def __init__(
        self,
        files: WatchFiles,
        endpoint: Endpoint,
        last: int,
        save: Callable[[Endpoint, int], None],
        tell: Callable[[str], None],
    ) -> None:
        self._files, self._endpoint, self._last = files, endpoint, last
        self._save, self._tell = save, tell
        self._title = f"furlscope: {files.run.resolve().name}"

    def run(self, ending: threading.Event) -> None:
        """Send until the watch ends, and then what is left."""
        pause, retry, handled = _QUIET_SECONDS / 4, _FIRST_RETRY_SECONDS, None
        while not ending.wait(pause):
            pause = _QUIET_SECONDS / 4
            if self._log_stamp() == handled:
                continue
            stamp = self._once_quiet(ending)
            if ending.is_set():
                break
            last = self._last
            if why := self._send(self._endpoint.send):
                if retry == _FIRST_RETRY_SECONDS:
                    self._tell(f"Alerts did not reach {self._endpoint.name}: {why}. Trying on.")
                pause, retry = retry, min(2 * retry, _MAX_RETRY_SECONDS)
                continue
            if retry > _FIRST_RETRY_SECONDS:
                self._tell(f"The alerts have now reached {self._endpoint.name}.")
            handled, retry = stamp, _FIRST_RETRY_SECONDS
            if self._last > last:
                pause = _MIN_SECONDS_BETWEEN_MESSAGES
        if why := self._send(self._endpoint.send_with_retries):
            self._tell(
                f"Alerts did not reach {self._endpoint.name}: {why}. They are sent when the watch"
                " goes on with that address."
            )

    def _log_stamp(self) -> tuple[int, int]:
        with suppress(OSError):
            status = self._files.alert_log.stat()
            return status.st_ino, status.st_size
        return 0, 0

    def _once_quiet(self, ending: threading.Event) -> tuple[int, int]:
        deadline, stamp = time.monotonic() + _MAX_GATHERING_SECONDS, self._log_stamp()
        while not ending.wait(_QUIET_SECONDS):
            earlier, stamp = stamp, self._log_stamp()
            if stamp == earlier or time.monotonic() >= deadline:
                break
        return stamp

    def _send(self, send: Callable[[str, Sequence[str]], str]) -> str:
        alerts = self._files.alerts()
        if not alerts or alerts[0]["alert"] > self._last + 1:
            alerts = self._files.alerts(older_too=True)
        alerts = [alert for alert in alerts if alert["alert"] > self._last]
        why = send(self._title, _lines(alerts)) if alerts else ""
        if alerts and not why:
            self._last = alerts[-1]["alert"]
            self._save(self._endpoint, self._last)
        return why


def _lines(alerts: list[Alert]) -> list[str]:
    strongest = sorted(alerts, key=lambda alert: -abs(alert.get("score", 0)))[:MAX_ITEMS]
    lines = [f"{counted(len(alerts), 'alert')}:"]
    for alert in strongest:
        who = listed(finding_of(alert).nodes, _MAX_NAMES)
        lines.append(f"  Alert {alert['alert']}, {alert['kind']}, {who}: {alert['reason']}")
    if len(alerts) > len(strongest):
        lines.append(f"  And {len(alerts) - len(strongest):,} more, on the dashboard's Live page.")
    return lines


@contextmanager
def notifying(
    files: WatchFiles, endpoints: Sequence[Endpoint], tell: Callable[[str], None]
) -> Iterator[None]:
    """Send the alerts that are logged within the block. A new endpoint gets no earlier ones."""
    sent, lock, ending = read_sent(files.folder), threading.Lock(), threading.Event()

    def save(endpoint: Endpoint, last: int) -> None:
        with lock, suppress(InputError):  # the watch itself tells of a full disk
            sent[endpoint.digest] = last
            write_sent(files.folder, sent)

    threads = []
    for endpoint in endpoints:
        if endpoint.digest not in sent:
            save(endpoint, max((alert["alert"] for alert in files.alerts()), default=0))
        sender = _Sender(files, endpoint, sent[endpoint.digest], save, tell)
        threads.append(threading.Thread(target=sender.run, args=(ending,), daemon=True))
        threads[-1].start()
    try:
        yield
    finally:
        ending.set()
        for thread in threads:
            thread.join()
