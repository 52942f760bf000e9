"""What an earlier release's watch left for the dashboard."""

import json

from analysis.watch.output.files import WatchFiles
from furl.runtime.status import write_status


def test_a_status_and_alerts_of_the_first_release(tmp_path):
    files = WatchFiles(tmp_path)
    files.folder.mkdir()
    write_status(files.folder, {"source": "-", "state": "ended", "malformed": 2})
    for confirmed in (True, False):
        files.log(json.dumps({"kind": "red", "node": "a", "confirmed": confirmed}))
    assert files.status().warnings == ["2 malformed lines."]
    assert [(one["alert"], one["evidence"]) for one in files.alerts()] == [
        (1, "all"),
        (2, "sample"),
    ]
