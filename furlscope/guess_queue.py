"""Slow down guesses at a password, without keeping out those who know it.

Answering a right password at once would tell a guesser, by the silence, that theirs is wrong. So
every password waits its turn, and what keeps the wait short is the order of the turns.
"""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

# After a wrong password, none is checked for this long, whoever sends it.
_PAUSE_SECONDS = 1.0
# A password that has had no turn by then is sent back unchecked.
_MAX_WAIT_SECONDS = 10.0
_POLL_SECONDS = 0.05
# An address is judged by its share of this many of the latest wrong passwords.
_FAILURES_KEPT = 1000


@dataclass(eq=False)
class _Waiting:
    address: str
    since: float


@dataclass
class GuessQueue:
    """Gives the next turn to the address with the fewest failures, and there to the newest."""

    _waiting: set[_Waiting] = field(default_factory=set)
    _failures: deque[str] = field(default_factory=lambda: deque(maxlen=_FAILURES_KEPT))
    _paused_until: float = 0.0

    async def check(
        self, address: str, is_right: Callable[[], bool], has_left: Callable[[], Awaitable[bool]]
    ) -> bool | None:
        """Check a password in its turn. Gives None if its sender left, or it waited too long."""
        request = _Waiting(address, time.monotonic())
        self._waiting.add(request)
        try:
            while not await has_left() and time.monotonic() - request.since < _MAX_WAIT_SECONDS:
                if time.monotonic() >= self._paused_until and self._next() is request:
                    return self._take_turn(address, is_right)
                await asyncio.sleep(_POLL_SECONDS)
            return None
        finally:
            self._waiting.remove(request)

    def _next(self) -> _Waiting:
        failures = Counter(self._failures)
        return min(self._waiting, key=lambda each: (failures[each.address], -each.since))

    def _take_turn(self, address: str, is_right: Callable[[], bool]) -> bool:
        if is_right():
            return True
        self._failures.append(address)
        self._paused_until = time.monotonic() + _PAUSE_SECONDS
        return False
