"""Line up sensors whose clocks are offset or drift apart, judged by the order of arrival.

Delays come and go, so on a shared clock each sensor's newest sample is at times the oldest of all.
One that stays ahead of the rest has a clock that is ahead. Only the order counts, and not the time
of arrival, so a replay gives the same result at any speed.
"""

from operator import add

from nnrep_core.sample_clock import SECOND

MAX_SKEW_S = 0.06  # a steady lead up to this is taken for a difference in delay

_FIRST_LOOK_NS, _LOOK_NS = SECOND // 4, SECOND
_FIRST_DRIFT_NS = 35_000_000  # what a lead must grow by to count as drift, until one has
_STEP_NS = 10_000_000  # the most that one look corrects of a drift


class ClockSkew:
    """`shifts_ns` leads from each sensor's clock to the common one. `newest` are their times."""

    def __init__(self, sensors: int, max_skew_s: float) -> None:
        self.shifts_ns = [0] * sensors
        self._max_ns = max_skew_s * SECOND
        self._usual = [self._max_ns] * sensors  # each one's lead that is put down to delay
        self.restart()

    def restart(self) -> None:
        """Begin a new look. The shifts are kept, since a dropout does not set a clock."""
        self._began: list[int] = []
        self._least: list[int] = []

    def agree(self, newest: list[int]) -> bool:
        """True if the clocks agree as they are, or else with the shifts found so far."""
        for shifts in ([0] * len(newest), self.shifts_ns):
            times = [time_ns + shift for time_ns, shift in zip(newest, shifts, strict=True)]
            if max(times) - min(times) <= self._max_ns:
                self.shifts_ns = shifts
                self.restart()
                return True
        return False

    def settle(self, newest: list[int]) -> bool:
        """Shift clocks that do not agree onto the first one. False until enough has been seen."""
        if not (leads := self._look(newest, _FIRST_LOOK_NS)):
            return False
        shifts = [shift - lead for shift, lead in zip(self.shifts_ns, leads, strict=True)]
        self.shifts_ns, self._usual = [s - shifts[0] for s in shifts], [0] * len(shifts)
        return True

    def follow(self, newest: list[int]) -> bool:
        """Correct a drift a little at a time. True if a clock was set, and its shift has jumped."""
        jumped = False
        for index, lead in enumerate(self._look(newest, _LOOK_NS)):
            self._usual[index] = min(self._usual[index], lead)
            grown = lead - self._usual[index]
            if grown > self._max_ns:
                self.shifts_ns[index] -= lead
                self._usual[index], jumped = 0, True
            elif grown > (_STEP_NS // 2 if any(self.shifts_ns) else _FIRST_DRIFT_NS):
                self.shifts_ns[index] -= _STEP_NS
        return jumped

    def _look(self, newest: list[int], length_ns: int) -> list[int]:
        """Return each one's least lead once all have gone on for so long, and till then nothing."""
        times = list(map(add, newest, self.shifts_ns))
        last = min(times)
        if not self._began:
            self._began, self._least = times, [time_ns - last for time_ns in times]
        least, over = self._least, True
        for index, time_ns in enumerate(times):
            if time_ns - last < least[index]:
                least[index] = time_ns - last
            if time_ns - self._began[index] < length_ns:
                over = False
        if not over:
            return []
        self.restart()
        return least
