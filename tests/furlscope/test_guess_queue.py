"""Passwords take turns."""

import asyncio
import itertools
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from furlscope import guess_queue
from furlscope.guess_queue import GuessQueue


def run(coroutine):
    """In a thread, since a browser test may have left its event loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def wrong_checks_before_the_right_one(guesses, abandoned=False, later=0):
    """Send guesses from some addresses, then the password from "user", then ``later`` guesses."""
    queue, checked = GuessQueue(), []

    async def send(address, is_right=False, has_left=False):
        async def left():
            return has_left and bool(checked)

        def check():
            checked.append(is_right)
            return is_right

        return await queue.check(address, check, left)

    async def scenario():
        others = [asyncio.create_task(send(address, has_left=abandoned)) for address in guesses]
        right = asyncio.create_task(send("user", is_right=True))
        others += [asyncio.create_task(send(guesses[0])) for _ in range(later)]
        assert await right is True
        for task in others:
            task.cancel()

    run(scenario())
    return checked.index(True)


@pytest.fixture(autouse=True)
def counted_time(monkeypatch):
    """The clock moves only when it is read, so a busy machine changes nothing."""
    ticks = itertools.count()
    monkeypatch.setattr(guess_queue, "time", SimpleNamespace(monotonic=lambda: next(ticks) / 1e4))
    monkeypatch.setattr(guess_queue, "_POLL_SECONDS", 0)
    monkeypatch.setattr(guess_queue, "_PAUSE_SECONDS", 0.1)
    monkeypatch.setattr(guess_queue, "_MAX_WAIT_SECONDS", 1000)


@pytest.mark.parametrize("abandoned", [True, False])
@pytest.mark.parametrize("address", ["user", "other"])
def test_earlier_guesses_hold_no_one_up(address, abandoned):
    assert wrong_checks_before_the_right_one([address] * 30, abandoned) == 1


def test_nor_do_later_ones_from_another_address():
    assert wrong_checks_before_the_right_one(["other"], later=30) == 1


def test_no_password_is_checked_during_a_pause(monkeypatch):
    monkeypatch.setattr(guess_queue, "_PAUSE_SECONDS", 1000)
    queue = GuessQueue()

    async def send(address, is_right):
        return await queue.check(address, lambda: is_right, lambda: asyncio.sleep(0, False))

    assert run(send("other", False)) is False
    monkeypatch.setattr(guess_queue, "_MAX_WAIT_SECONDS", 0.1)
    assert run(send("user", True)) is None
