"""Downloads."""

import io
import re
from collections.abc import Callable
from functools import partial

import streamlit as st

from analysis.store.exports import case_nodes_csv, cases_json, findings_json, flags_csv, history_csv
from analysis.store.graphml import MAX_EDGES
from analysis.store.run_files import NODES
from analysis.store.tables import write_csv
from furlscope.report.run_report import report_html
from furlscope.widgets.view import View

# A download is built in the server's memory. Larger tables are better taken from the run's folder.
_MAX_NODES_DOWNLOADED = 10_000_000
_MAX_STEM_BYTES = 160  # a file's whole name may have 255


def file_stem(view: View, subject: str) -> str:
    """Begin a download's name with its run and its subject, in what any file system takes."""
    words = "-".join(re.findall(r"\w+", f"{view.id} {subject}"))
    return words.encode()[:_MAX_STEM_BYTES].decode(errors="ignore")


def graphml_button(make: Callable[[], bytes], name: str, edges: int) -> None:
    """Draw a button that downloads GraphML for Gephi. It is disabled with too many edges."""
    st.download_button(
        "GraphML",
        make,
        f"{name}.graphml",
        icon=":material/download:",
        on_click="ignore",
        disabled=edges > MAX_EDGES,
        help=f"For Gephi; up to {MAX_EDGES:,} edges.",
    )


def export_menu(view: View) -> None:
    """Draw the menu of a run's downloads. Each file is made only when it is asked for."""
    run, sensitivity = view.run, view.sensitivity

    def nodes_csv() -> bytes:
        file = io.BytesIO()
        write_csv(run.graph.tables(), file)
        return file.getvalue()

    files: list[tuple[str, str, Callable[[], bytes]]] = [
        ("Report (HTML)", "report.html", lambda: report_html(run, sensitivity)),
        ("Cases' nodes and verdicts (CSV)", "cases.csv", lambda: case_nodes_csv(run, sensitivity)),
        ("History of decisions (CSV)", "history.csv", lambda: history_csv(run)),
        ("Cases (JSON)", "cases.json", lambda: cases_json(run, sensitivity, with_verdicts=True)),
        (
            "Flags and verdicts (CSV)",
            "flags.csv",
            lambda: flags_csv(run, sensitivity, with_verdicts=True),
        ),
    ]
    for kind in run.detection.sought:
        if kind.file:
            make = partial(findings_json, run, kind, sensitivity, with_verdicts=True)
            files.append((f"{kind.name.capitalize()}s (JSON)", kind.file, make))
    offers_nodes = run.summary.nodes <= _MAX_NODES_DOWNLOADED and run.graph.has_all_nodes
    if offers_nodes:
        files.append(("All nodes (CSV)", "nodes.csv", nodes_csv))
        files.append(("All nodes (Parquet)", "nodes.parquet", (run.path / NODES).read_bytes))
    with st.popover("Export", icon=":material/download:"):
        for label, name, content in files:
            st.download_button(
                label, content, f"{view.id}-{name}", on_click="ignore", width="stretch"
            )
        if not offers_nodes:
            st.caption(
                f"The table of all nodes is too large to download. It is {NODES} in the run's"
                " folder."
            )
