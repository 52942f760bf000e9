"""Verdicts and downloads."""

import io

import streamlit as st

from analysis.store.exports import flags_csv, groups_json
from analysis.store.run import NODES
from analysis.store.tables import write_csv
from analysis.store.verdicts import CHOICES, Verdict, load_verdicts, save_verdict
from furlscope.report import report_html
from furlscope.widgets.view import View

# A download is built in the server's memory. Larger tables are better taken from the run's folder.
_MOST_NODES = 10_000_000


def verdict_form(view: View, key: str) -> None:
    """Let the analyst judge the finding filed under ``key``."""
    saved = load_verdicts(view.run.path).get(key, Verdict())
    with (
        st.form(f"verdict {view.id} {key}"),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        verdict = st.segmented_control(
            "Your verdict",
            CHOICES,
            default=saved.verdict or None,
            format_func=str.capitalize,
            key=f"choice {view.id} {key}",
        )
        note = st.text_input("Note", saved.note, max_chars=2000, key=f"note {view.id} {key}")
        if st.form_submit_button("Save verdict"):
            save_verdict(view.run.path, key, verdict or "", note)
            st.toast("Saved with the run.", icon=":material/check:")


def export_menu(view: View) -> None:
    """Everything that can be taken out of a run. Each file is made when it is asked for."""
    run, sensitivity = view.run, view.sensitivity

    def nodes_csv() -> bytes:
        write_csv(run.tables(), file := io.BytesIO())
        return file.getvalue()

    files = [
        ("Report (HTML)", "report.html", lambda: report_html(run, sensitivity)),
        (
            "Flags and verdicts (CSV)",
            "flags.csv",
            lambda: flags_csv(run, sensitivity, with_verdicts=True),
        ),
        ("Groups (JSON)", "groups.json", lambda: groups_json(run, sensitivity, with_verdicts=True)),
    ]
    small = run.summary.nodes <= _MOST_NODES and run.summary.evidence != "gathered"
    if small:
        files.append(("All nodes (CSV)", "nodes.csv", nodes_csv))
        files.append(("All nodes (Parquet)", "nodes.parquet", (run.path / NODES).read_bytes))
    with st.popover("Export", icon=":material/download:"):
        for label, name, make in files:
            st.download_button(label, make, f"{view.id}-{name}", on_click="ignore", width="stretch")
        if not small:
            st.caption(
                f"The table of all nodes is too large to download. It is {NODES} in the run's"
                " folder."
            )
