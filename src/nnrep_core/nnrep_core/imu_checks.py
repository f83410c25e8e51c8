"""Checks of a limb's angle against its gyro, fed one sample at a time."""

import math
from collections import deque
from enum import Enum
from statistics import median

_GAP_S = 0.25  # across a longer one, the gyro says nothing of the angle


class Lie(Enum):
    STUCK = "the orientation is stuck while the gyro swings"
    DEAD = "the gyro is dead while the angle swings"
    OPPOSITE = "the gyro has the opposite sign to the angle's change"


class JumpCheck:
    """Refuses an angle that the gyro cannot have reached. One that lasts is then believed."""

    MAX_JUMP_RAD = 0.1
    _LASTS_S = 0.045
    _SLOWEST_UPDATE_S = 0.1

    def __init__(self, max_jump_rad: float = MAX_JUMP_RAD) -> None:
        self._max_jump_rad = max_jump_rad or math.inf
        self.pitch = 0.0  # the last that passed
        self._rate, self._interval_s = 0.0, 0.02  # the usual interval
        self._seen_s = self._changed_s = -math.inf
        self._refusing_since_s: float | None = None

    def passes(self, time_s: float, pitch: float, rate: float) -> bool:
        interval_s, self._seen_s = abs(time_s - self._seen_s), time_s
        if interval_s <= _GAP_S:
            self._interval_s += 0.05 * (interval_s - self._interval_s)
            jump = abs(math.remainder(pitch - self.pitch, math.tau))
            if jump > self._max_jump_rad and self._refuses(time_s, jump, rate, interval_s):
                return False
        if pitch != self.pitch:
            self._changed_s = time_s
        self.pitch, self._rate, self._refusing_since_s = pitch, rate, None
        return True

    def _refuses(self, time_s: float, jump: float, rate: float, interval_s: float) -> bool:
        # Stamps may be bunched, and a sensor may renew its orientation less often than the gyro.
        unchanged_s = min(abs(time_s - self._changed_s), self._SLOWEST_UPDATE_S)
        elapsed_s = max(unchanged_s, interval_s, self._interval_s)
        if jump <= self._max_jump_rad + 1.5 * max(abs(rate), abs(self._rate)) * elapsed_s:
            return False
        if self._refusing_since_s is None:
            self._refusing_since_s = time_s
        return abs(time_s - self._refusing_since_s) < self._LASTS_S


class GyroCheck:
    """Compares how far angle and gyro each moved in every tenth of a second, over the last 2.4 s.

    Each tenth in which either moved has one vote, so no jolt, however hard, outweighs the rest.
    Both are taken about their medians, which removes a gyro's bias and a filter's steady drift. The
    verdict stands while the limb is still, since stillness proves nothing.
    """

    _BLOCK_S, _BLOCKS = 0.0995, 24
    _PACES = 6  # blocks that give the sample rate: fewer than _VOTES, so a new rate is no lie
    _MOVING_RAD = 0.012  # in one block
    _AGREEING = 0.3  # the smaller movement's least share of the larger
    _VOTES = 7
    _TRAVEL_RAD = 0.2  # the least disagreement in all

    def __init__(self) -> None:
        self.lie: Lie | None = None
        # For each block: the change of the mean angle, and of the gyro's mean integral.
        self._blocks: deque[tuple[float, float]] = deque(maxlen=self._BLOCKS)
        self._paces: deque[tuple[float, int]] = deque(maxlen=self._PACES)  # duration and samples
        self._means: tuple[float, float] | None = None
        self._began_s = self._seen_s = -math.inf
        self._pitch = self._angle = self._turned = self._angles = self._turns = 0.0
        self._count = 0

    def add(self, time_s: float, pitch: float, rate: float) -> Lie | None:
        """Return the standing verdict. Summing by sample makes uneven stamps harmless."""
        if not -_GAP_S <= time_s - self._seen_s <= _GAP_S:
            self._means = None
            self._paces.clear()
            self._begin(time_s)
        elif time_s - self._began_s >= self._BLOCK_S:
            self._end_block(time_s)
        self._angle += math.remainder(pitch - self._pitch, math.tau)
        self._seen_s, self._pitch = time_s, pitch
        self._angles += self._angle
        self._turns += self._turned + rate / 2
        self._turned += rate
        self._count += 1
        return self.lie

    def _begin(self, time_s: float) -> None:
        self._began_s, self._angles, self._turns, self._count = time_s, 0.0, 0.0, 0

    def _end_block(self, time_s: float) -> None:
        angle, turned = self._angles / self._count, self._turns / self._count
        self._paces.append((time_s - self._began_s, self._count))
        if self._means is not None:
            duration_s, count = map(sum, zip(*self._paces, strict=True))
            by_gyro = (turned - self._means[1]) * duration_s / count
            self._blocks.append((angle - self._means[0], by_gyro))
        self._means = angle, turned
        self._begin(time_s)
        if len(self._blocks) >= self._VOTES:
            self._judge()

    def _judge(self) -> None:
        angles, sums = zip(*self._blocks, strict=True)
        middle = len(angles) // 2
        usual_angle, usual_sum = sorted(angles)[middle], sorted(sums)[middle]
        agreeing, moving, least = 0, self._MOVING_RAD**2, self._AGREEING
        apart: list[tuple[float, float]] = []
        for angle, turned in zip(angles, sums, strict=True):
            angle, turned = angle - usual_angle, turned - usual_sum
            larger = angle * angle if abs(angle) > abs(turned) else turned * turned
            if larger < moving:
                continue
            if angle * turned >= least * larger:
                agreeing += 1
            else:
                apart.append((angle, turned))
        if agreeing >= max(self._VOTES, 2 * len(apart)):
            self.lie = None
        elif len(apart) >= max(self._VOTES, 2.5 * agreeing) and not (self.lie and agreeing):
            self.lie = self._name(apart) or self.lie

    def _name(self, apart: list[tuple[float, float]]) -> Lie | None:
        """A swing goes both ways. A filter that corrects itself does not."""
        differences = [angle - turned for angle, turned in apart]
        if not 2 <= sum(difference > 0 for difference in differences) <= len(apart) - 2:
            return None
        if sum(map(abs, differences)) < self._TRAVEL_RAD:
            return None
        # Medians, since the oldest blocks may be from before the fault, and the newest after it.
        by_angle, by_gyro = (median(map(abs, moved)) for moved in zip(*apart, strict=True))
        if by_angle < self._AGREEING * by_gyro:
            return Lie.STUCK
        return Lie.DEAD if by_gyro < self._AGREEING * by_angle else Lie.OPPOSITE
