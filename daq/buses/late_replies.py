"""The record of replies that are still owed on one bus, and what follows from it. No I/O and no clock.

A serial reply does not name its request, and a gateway may put the newest number on an old reply. So a reply that
misses its timeout looks just like the next one of the same shape. Each unanswered request is therefore kept as a
debt, which goes through three states:

- Likely: its reply may well come. A request that could be confused with it waits. The next reply of that shape is
  dropped, and the bus then stays quiet for long enough to hear whether the device is one reply behind.
- Unlikely: after its own reply, a request listens briefly for a second one.
- Dormant: a request listens only if its reply came sooner than usual.
"""

import math
from collections import defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise

# In timeouts:
_HOLD = 2  # for which a reply is awaited after its first timeout; one more after each further miss
_DORMANT_AFTER = 20
_FORGOTTEN_AFTER = 200
_CHEAP_PAUSE = 5
_LONGEST_QUEUE = 7

_SILENT_AFTER = 3  # misses in a row; from then on a request is ignored, not late
_MAX_DEBTS = 256
_MAX_REQUESTS = 4096  # whose round trips are remembered
SHORT_LISTEN = 0.02  # s; USB adapters deliver in bursts about 16 ms apart


@dataclass(frozen=True, slots=True)
class Request:
    """A request as the ledger sees it."""

    content: bytes  # what it asks for: its bytes, less any transaction number
    shape: Hashable  # equal for replies that cannot be told apart
    address: int
    timeout: float
    number: int | None = None


@dataclass(slots=True, eq=False)
class _Debt:
    """A request whose reply has not come, and still may."""

    request: Request
    sent: float
    misses: int  # of this request in a row; zero if it was cut short and did not time out
    device_has_answered: bool
    is_mixed_up: bool = False  # it may stand for any request of its shape
    replaces_delay: float = 0.0  # how late the reply before it was, if that was not its own
    written_off_at: float | None = None  # if the bus stays quiet until then, the reply was lost

    def rivals(self, request: Request) -> bool:
        return self.is_mixed_up or self.request.content != request.content


@dataclass(frozen=True, slots=True)
class Verdict:
    """What to do with a reply that came while debts of its shape were open."""

    is_in_doubt: bool = False
    listen_until: float = 0.0  # for a second reply
    is_contested: bool = False  # a second reply would show that one of the two is for something else
    must_ask_again: bool = False  # even if none comes


class _Delays:
    """How long the last few late replies took."""

    def __init__(self) -> None:
        self._seconds: deque[float] = deque(maxlen=4)
        self._until = -math.inf

    def add(self, delay: float, now: float, remembered: float) -> None:
        if now >= self._until:
            self._seconds.clear()
        self._seconds.append(delay)
        self._until = now + remembered

    def longest(self, now: float) -> float:
        return max(self._seconds) if now < self._until else 0.0


class Ledger:
    """One bus's debts, and how quickly its devices answer. All times are the event loop's."""

    def __init__(self) -> None:
        self.debts: list[_Debt] = []
        self._round_trips: dict[bytes, float] = {}
        self._misses: dict[bytes, int] = {}
        self._device_misses: dict[int, int] = {}
        self._has_answered: set[int] = set()
        self._slow_devices: defaultdict[int, _Delays] = defaultdict(_Delays)
        self._slow_shapes: defaultdict[Hashable, _Delays] = defaultdict(_Delays)

    def lateness(self, address: int, now: float) -> float:
        """The longest that the device has lately taken over a reply that missed its timeout; zero if none did."""
        return self._slow_devices[address].longest(now)

    def _lateness_of(self, request: Request, now: float) -> float:
        """Where devices share a shape, a late reply may have been any one's."""
        return max(self.lateness(request.address, now), self._slow_shapes[request.shape].longest(now))

    def is_silent(self, address: int) -> bool:
        return address not in self._has_answered or self._device_misses.get(address, 0) > _SILENT_AFTER

    def owed(self, shape: Hashable) -> list[_Debt]:
        return [debt for debt in self.debts if debt.request.shape == shape]

    def forget_old(self, now: float) -> None:
        self.debts = [debt for debt in self.debts[-_MAX_DEBTS:] if not self._is_older(debt, _FORGOTTEN_AFTER, now)]

    def answered(self, request: Request, took: float) -> None:
        if len(self._round_trips) > _MAX_REQUESTS:
            self._round_trips.clear()
        self._round_trips[request.content] = took
        self._misses.pop(request.content, None)
        self._device_misses[request.address] = 0
        self._has_answered.add(request.address)

    def missed(self, request: Request, sent: float) -> None:
        if len(self._misses) > _MAX_REQUESTS:
            self._misses.clear()
        misses = self._misses[request.content] = self._misses.get(request.content, 0) + 1
        self._device_misses[request.address] = self._device_misses.get(request.address, 0) + 1
        self.debts.append(_Debt(request, sent, misses, request.address in self._has_answered))

    def cut_short(self, request: Request, sent: float) -> None:
        """Its reply was damaged or its connection lost, so the true reply is unlikely to follow."""
        self.debts.append(_Debt(request, sent, 0, device_has_answered=True))

    def refused(self, request: Request, sent: float, now: float) -> None:
        """All refusals look alike, so this one may have been the late answer to a request of another shape."""
        others = [debt for debt in self.debts if debt.request.shape != request.shape]
        likely = [debt for debt in others if self._is_likely(debt, request, now)]
        if likely:
            self.debts.append(_Debt(request, sent, 1, device_has_answered=True))
            self._write_off_later(request, likely, sent, now)

    def settle(self, shape: Hashable, number: int | None, arrived: float) -> Request | None:
        """A reply has come outside its turn. Returns the request that it is taken to be for."""
        owed = self.owed(shape)
        numbered = [debt for debt in self.debts if number is not None and debt.request.number == number]
        owed = owed or numbered
        if not owed:
            return None
        recent = [debt for debt in owed if not self._is_older(debt, _DORMANT_AFTER, arrived)] or owed[-1:]
        # Which of several was paid cannot be told. It is taken to be the oldest that was still expected.
        expected = [debt for debt in recent if self._is_likely(debt, debt.request, arrived)]
        paid = expected[0] if expected else recent[-1]
        self._note_delay(paid, arrived)
        self.debts.remove(paid)
        are_alike = len({debt.request.content for debt in owed}) == 1 and not paid.is_mixed_up
        for debt in owed:
            debt.is_mixed_up |= not are_alike
        for debt in expected or recent:
            debt.written_off_at = None  # the device has just shown that it can be behind
        return paid.request

    def wait_until(self, request: Request, now: float) -> float:
        """Before this time the request is not sent, since its reply could not be told from a late one."""
        return max((self._hold(debt, request, now) for debt in self.owed(request.shape)), default=-math.inf)

    def judge(self, request: Request, sent: float, now: float, longest_wait: float) -> Verdict:
        """A reply of the request's shape has just come, and debts of that shape are open."""
        owed, took = self.owed(request.shape), now - sent
        usual = self._round_trips.get(request.content)
        is_contested = any(debt.rivals(request) for debt in owed)
        recent = [debt for debt in owed if not self._is_older(debt, _DORMANT_AFTER, now)]
        likely = [debt for debt in owed if self._is_likely(debt, request, now)]
        is_prompt = took <= max(2 * (usual or 0), request.timeout / 4) + SHORT_LISTEN
        is_suspect = not is_prompt or bool(self._lateness_of(request, now))
        unsettled = [debt for debt in recent if debt in likely or (debt.misses and debt.written_off_at is None)]
        if (unsettled and is_suspect) or any(debt.rivals(request) for debt in likely):
            return self._doubt(request, unsettled or likely, sent, now)
        if usual is None and unsettled:
            # Nothing has shown yet that this request is ever answered in time.
            quiet = self._quiet_time(request, unsettled, sent, now)
            if quiet > longest_wait:
                return self._doubt(request, unsettled, sent, now)
            for debt in unsettled:
                debt.written_off_at = now + quiet
            return Verdict(listen_until=now + quiet, is_contested=True, must_ask_again=True)
        self._write_off_later(request, likely, sent, now)
        if not recent:
            return Verdict(listen_until=sent + 1.25 * (usual or took), is_contested=is_contested)
        listen = min(3 * max(took, usual or 0) + SHORT_LISTEN, request.timeout)
        return Verdict(listen_until=now + listen, is_contested=is_contested)

    def _write_off_later(self, request: Request, debts: list[_Debt], sent: float, now: float) -> None:
        """Where it costs little, the same request also pauses once, which shows a device that is one reply behind."""
        debts = [debt for debt in debts if debt.written_off_at is None]
        quiet = self._quiet_time(request, debts, sent, now)
        for debt in debts:
            debt.written_off_at = now + quiet
            debt.is_mixed_up |= quiet <= _CHEAP_PAUSE * request.timeout

    def _doubt(self, request: Request, debts: list[_Debt], sent: float, now: float) -> Verdict:
        """If that was a late reply, this request's own is still due. It takes the place of the oldest debt."""
        quiet = self._quiet_time(request, debts, sent, now)
        misses = self._device_misses[request.address] = self._device_misses.get(request.address) or 1
        own = _Debt(request, sent, misses, device_has_answered=True, replaces_delay=now - debts[0].sent)
        self.debts.remove(debts[0])
        self.debts.append(own)
        for debt in (*debts[1:], own):
            debt.is_mixed_up, debt.written_off_at = True, now + quiet
        return Verdict(is_in_doubt=True)

    def _quiet_time(self, request: Request, debts: list[_Debt], sent: float, now: float) -> float:
        """A device that is behind replies as far apart as it was asked, so a reply must come within this time."""
        gaps = [later - earlier for earlier, later in pairwise([*(debt.sent for debt in debts), sent])]
        # One that queues its requests needs as long for each as it took over the first.
        queued = min(now - debts[0].sent, _LONGEST_QUEUE * request.timeout) if debts else 0.0
        return max(max([*gaps, queued]) + request.timeout, 2 * self._lateness_of(request, now))

    def _is_likely(self, debt: _Debt, request: Request, now: float) -> bool:
        address = debt.request.address
        is_slow = bool(self._lateness_of(debt.request, now))
        is_from_healthy_neighbour = address != request.address and not self._device_misses.get(request.address)
        if is_from_healthy_neighbour and not is_slow and not (debt.misses == 1 and debt.device_has_answered):
            return False  # a dead device must not cost the others on its bus their readings
        if debt.written_off_at is not None:
            return now < debt.written_off_at
        if not debt.misses or self._is_older(debt, _DORMANT_AFTER, now):
            return False
        return is_slow or debt.misses <= _SILENT_AFTER or self._device_misses.get(address, 0) > 1

    def _hold(self, debt: _Debt, request: Request, now: float) -> float:
        lateness = self._lateness_of(debt.request, now)
        if not (debt.rivals(request) or lateness):
            return -math.inf
        is_likely = self._is_likely(debt, request, now)
        if debt.written_off_at is not None:
            return debt.written_off_at if is_likely else -math.inf
        is_dead = self._device_misses.get(debt.request.address, 0) > _SILENT_AFTER and not lateness
        if is_dead or not (is_likely or debt.misses == 1):
            return -math.inf
        return debt.sent + max((_HOLD + min(debt.misses, _SILENT_AFTER)) * debt.request.timeout, 2 * lateness)

    def _is_older(self, debt: _Debt, timeouts: float, now: float) -> bool:
        return now - debt.sent > max(timeouts * debt.request.timeout, 4 * self._lateness_of(debt.request, now))

    def _note_delay(self, debt: _Debt, arrived: float) -> None:
        request = debt.request
        delay = next((each for each in (arrived - debt.sent, debt.replaces_delay) if each > request.timeout), None)
        if delay:
            remembered = max(_FORGOTTEN_AFTER * request.timeout, 10 * delay)
            self._slow_devices[request.address].add(delay, arrived, remembered)
            self._slow_shapes[request.shape].add(delay, arrived, remembered)
