import re

import pytest

from analysis.settings import Settings
from furl import InputError
from furl.budget import check_live, check_nodes, plan_for
from furl.options.counting import CountOptions


def plan(nodes=1_000_000, edges=500_000_000, **settings):
    return plan_for(CountOptions(**settings), nodes, 7 * nodes, edges)


def test_a_graph_that_fits_is_held_whole():
    assert plan(edges=50_000_000).buffer_size == 50_000_000
    assert plan(edges=1000, buffer=5000).buffer_size == 1000


def test_more_memory_gives_a_larger_buffer():
    assert (
        0
        < plan(memory="600MB").buffer_size
        < plan().buffer_size
        < plan(memory="2GB").buffer_size
        < 500_000_000
    )


def test_a_fraction_is_of_the_edges():
    assert plan(fraction=0.01).buffer_size == 5_000_000


@pytest.mark.parametrize("settings", [{}, {"fraction": 0.01}, {"method": "furl-mxw"}])
def test_a_refusal_names_a_budget_that_is_enough(settings):
    with pytest.raises(InputError, match="too small") as refusal:
        plan(memory="350MB", **settings)
    assert (
        plan(memory=re.search(r"need (\S+?B)", str(refusal.value))[1], **settings).buffer_size > 0
    )


@pytest.mark.parametrize("limit", [300_000_000, 500_000_000, 10**9, 64 * 10**9])
def test_the_largest_buffer_that_a_release_let_a_watch_have_still_fits(limit):
    """Or the same command would no longer resume that watch."""
    check_live(limit, buffer_size=(limit - 270_000_000) // 140)


def test_nodes_that_outgrow_the_budget_are_refused_while_reading():
    check_nodes(400_000_000, 1000, 5000)
    with pytest.raises(InputError, match=r"9,000,000 nodes read so far need \d+MB"):
        check_nodes(400_000_000, 9_000_000, 60_000_000)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fraction": 0}, "--fraction must be above 0"),
        ({"fraction": 1.5}, "--fraction"),
        ({"fraction": float("nan")}, "--fraction"),
        ({"decay": 1}, "--decay"),
        ({"buffer": 0}, "--buffer"),
        ({"buffer": 2.5}, "--buffer"),
        ({"bucket": -1}, "--bucket"),
        ({"seed": -1}, "--seed"),
        ({"memory": "lots"}, "--memory"),
        ({"waiting_room": 1}, "--waiting-room"),
        ({"waiting_room": 0.2, "method": "furl-sx"}, "as published"),
        ({"buffer": 10, "fraction": 0.1}, "not both"),
        ({"method": "triest"}, "TRIEST is furl-s"),
        ({"weight_column": 3}, "weighted method"),
        ({"delimiter": "ab"}, "--delimiter"),
        ({"encoding": "rot13"}, "--encoding"),
    ],
)
def test_settings_out_of_range(settings, message):
    with pytest.raises(InputError, match=message):
        Settings.of(**settings)
