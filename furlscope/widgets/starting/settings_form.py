"""The budget and the method, in an analyst's words."""

from typing import Any

import streamlit as st

from analysis.detection.options import DEFAULT_KEEP_RECORDS
from furl.methods import DEFAULT_DECAY, METHODS
from furl.options import DEFAULT_MEMORY


def counting_settings() -> dict[str, Any]:
    """Arguments for ``Settings``."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        kinds = ["Memory", "Share of the edges", "Number of edges"]
        kind = st.segmented_control(
            "Budget",
            kinds,
            default=kinds[0],
            required=True,
            help="A graph that fits the budget is counted exactly.",
        )
        budget: dict[str, Any]
        if kind == "Memory":
            budget = {"memory": st.text_input("Peak memory", DEFAULT_MEMORY, width=200)}
        elif kind == "Share of the edges":
            budget = {
                "fraction": st.number_input(
                    "Edges kept in memory, %", 0.01, 100.0, 10.0, 1.0, "%g", width=200
                )
                / 100
            }
        else:
            budget = {
                "buffer": st.number_input(
                    "Edges kept in memory (M)", 4, None, 100_000, 10_000, width=200
                )
            }
        budget["keep_records"] = st.text_input(
            "Disk for records",
            DEFAULT_KEEP_RECORDS,
            width=200,
            help=(
                "The run keeps a copy of the rows, to show the ones behind each finding. 0 keeps"
                " none."
            ),
        )
    with st.expander("Method"), st.container(horizontal=True, vertical_alignment="bottom"):
        return budget | {
            "method": st.selectbox(
                "Method",
                METHODS,
                help="auto is FURL-SX with a waiting room. The others are exactly as published.",
            ),
            "decay": st.number_input("Weight of past estimates (δ)", 0.0, 0.99, DEFAULT_DECAY, 0.1),
            "seed": st.number_input("Seed", 0),
            "shuffle": st.checkbox("Shuffle the edges"),
        }


def time_settings() -> dict[str, Any]:
    """More of them, for a scan. With nothing changed, any time column is put to use."""
    with st.expander("Time"), st.container(horizontal=True, vertical_alignment="bottom"):
        window = st.text_input(
            "Windows of time",
            "auto",
            help="auto, a length such as 6h or 7d, or none. It needs a time column.",
        ).strip()
        by_count = st.number_input(
            "Windows of so many records", 2, value=None, help="For a file with no times."
        )
        since = st.text_input("From", placeholder="2024-03-01", help="Leaves out earlier records.")
        until = st.text_input(
            "Before", placeholder="2024-04-01", help="Leaves out the records from then on."
        )
    chosen = {"auto": "if-timed", "none": None, "": None}.get(window.lower(), window)
    return {
        "window": None if by_count and chosen == "if-timed" else chosen,
        "window_records": by_count,
        "since": since.strip() or None,
        "until": until.strip() or None,
    }


def ring_settings() -> dict[str, Any]:
    """More of them, for a scan."""
    choices = {"If the graph is two-sided": None, "Always": True, "Never": False}
    with st.expander("Rings"), st.container(horizontal=True, vertical_alignment="bottom"):
        wanted = st.selectbox(
            "Seek rings", choices, width=260, help="Sources that share the same uncommon targets."
        )
        swap = st.checkbox("Swap the sides", help="Targets that share the same sources.")
    return {"rings": choices[wanted], "swap_sides": swap}
