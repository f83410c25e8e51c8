"""When a sensor really took each sample, given stamps that may be missing, coarse or bunched."""

from collections import deque

SECOND = 10**9
_EXACT_NS = 2_000  # stamps this regular come from the sensor's own clock
_SHORTEST_NS = 200_000  # and stamps closer than this, from a driver's loop over a batch
_RATE_HISTORY_NS = 5 * SECOND
_BURST_NS = SECOND // 8  # the longest hold-up that is not taken for a change of rate
_CATCH_UP_NS = SECOND // 4


class StampRepair:
    """Where a stamp is zero or repeats, count on from the last good one by arrival time."""

    def __init__(self) -> None:
        self._stamp_ns = 0
        self._offset_ns = 0

    def __call__(self, stamp_ns: int, arrival_ns: int) -> tuple[int, bool]:
        """Return a time, and whether it is the stamp's own."""
        if stamp_ns in (0, self._stamp_ns):
            return arrival_ns + self._offset_ns, False
        self._stamp_ns, self._offset_ns = stamp_ns, stamp_ns - arrival_ns
        return stamp_ns, True


class SampleClock:
    """Spaces samples evenly at the sensor's measured rate.

    Exactly regular stamps are taken as they are. Others are read as arrival times, which can only
    be late: a burst after a hold-up is spread back over the gap, and the clock skips ahead only
    when every recent sample says that it lags, which means that some were lost.
    """

    def __init__(self, first_ns: int, row_period_ns: int) -> None:
        self.time_ns = first_ns
        self.at_row_rate = True  # one sample is one row
        self._row_period_ns = row_period_ns
        self._observed_ns, self._count = first_ns, 0
        self._seen = deque([(first_ns, 0)])  # times that tell the rate, each with its count
        self._exact_period_ns: int | None = 0  # 0 until there is an interval; None once irregular
        self._least_lag_ns = 0
        self._lag_since_ns = first_ns

    def advance(self, observed_ns: int, *, batched: bool = False) -> None:
        """A `batched` sample shares the stamp of the one before it."""
        interval, self._observed_ns = observed_ns - self._observed_ns, observed_ns
        self._count += 1
        if batched or interval < _SHORTEST_NS:
            self._exact_period_ns = None
        else:
            self._seen.append((observed_ns, self._count))
        while observed_ns - self._seen[0][0] > _RATE_HISTORY_NS and len(self._seen) > 2:
            self._seen.popleft()
        if self._is_exact(interval):
            self.time_ns = observed_ns
            return
        period = self._period_ns()
        self.time_ns = max(self.time_ns + 1, min(self.time_ns + period, observed_ns + period // 2))
        lag = observed_ns - self.time_ns
        self._least_lag_ns = min(self._least_lag_ns, lag)
        if observed_ns - self._lag_since_ns >= _CATCH_UP_NS:
            if self._least_lag_ns > period // 2:
                self.time_ns += self._least_lag_ns
            self._least_lag_ns, self._lag_since_ns = observed_ns - self.time_ns, observed_ns

    def _is_exact(self, interval: int) -> bool:
        if self._exact_period_ns == 0:
            self._exact_period_ns = interval
            self.at_row_rate = abs(interval - self._row_period_ns) < self._row_period_ns // 10
            return not self.at_row_rate or abs(interval - self._row_period_ns) <= _EXACT_NS
        if self._exact_period_ns:
            steps = round(interval / self._exact_period_ns)
            if steps >= 1 and abs(interval - steps * self._exact_period_ns) <= steps * _EXACT_NS:
                self.at_row_rate = abs(self._exact_period_ns - self._row_period_ns) <= _EXACT_NS
                return True
        self._exact_period_ns = None
        return False

    def _period_ns(self) -> int:
        (first_ns, first), (last_ns, last) = self._seen[0], self._seen[-1]
        if first == last:
            return self._row_period_ns
        intervals, span = last - first, last_ns - first_ns
        allowance = _BURST_NS if self.at_row_rate and intervals > 10 else self._row_period_ns // 3
        self.at_row_rate = abs(span - intervals * self._row_period_ns) <= span // 50 + allowance
        return self._row_period_ns if self.at_row_rate else span // intervals
