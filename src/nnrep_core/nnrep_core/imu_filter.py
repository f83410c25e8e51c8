"""An orientation for an IMU that gives only accelerometer and gyro, by VQF."""

import math
from typing import Any

import numpy as np

from nnrep_core.imu import Mounting, Quaternion, SampleRefused, Vector
from nnrep_core.imu_checks import GyroCheck, Lie
from nnrep_core.sample_clock import SECOND, SampleClock

_SETTLING_NS = SECOND // 2  # VQF must be told the rate, which takes this long to measure
_GAP_NS = SECOND // 4
_EVIDENCE_S = 3.0  # longer than GyroCheck looks back


class OrientationFilter:
    """One sensor's. It starts afresh after a gap."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, Vector, Vector]] = []
        self._running: tuple[Any, SampleClock, int] | None = None
        self._seen_ns = 0

    def update(self, time_ns: int, acceleration: Vector, gyro: Vector) -> Quaternion | None:
        """Return the orientation, or None while the filter settles."""
        if not all(map(math.isfinite, (*acceleration, *gyro))):
            raise SampleRefused("a value is NaN or infinite")
        if abs(time_ns - self._seen_ns) > _GAP_NS:
            self._waiting, self._running = [], None
        elif time_ns < self._seen_ns:
            time_ns = self._seen_ns
        self._seen_ns = time_ns
        if self._running is not None:
            return self._step(time_ns, acceleration, gyro)
        self._waiting.append((time_ns, acceleration, gyro))
        return self._start() if time_ns - self._waiting[0][0] >= _SETTLING_NS else None

    def _start(self) -> Quaternion:
        try:
            from vqf import VQF
        except ImportError:
            self._waiting = []
            raise SampleRefused("a raw IMU needs the Python package vqf; install it") from None
        waiting, self._waiting = self._waiting, []
        period_ns = (waiting[-1][0] - waiting[0][0]) // (len(waiting) - 1)
        clock = SampleClock(waiting[0][0] - period_ns, period_ns)
        self._running = VQF(period_ns / SECOND), clock, period_ns
        return [self._step(*sample) for sample in waiting][-1]

    def _step(self, time_ns: int, acceleration: Vector, gyro: Vector) -> Quaternion:
        assert self._running is not None
        vqf, clock, period_ns = self._running
        before_ns = clock.time_ns
        clock.advance(time_ns)
        # VQF takes even steps, so a longer one, over a lost sample, is given as a faster turn.
        steps = (clock.time_ns - before_ns) / period_ns
        vqf.update(np.array(gyro, float) * steps, np.array(acceleration, float))
        w, x, y, z = vqf.getQuat6D().tolist()
        return x, y, z, w


class RawGyroCheck:
    """A filtered angle follows its gyro, right or wrong, so this asks the accelerometer.

    That shows the tilt only roughly in walking. So a gyro counts as dead only if it has not moved
    at all through several wide swings, and as opposite only if the accelerometer has felt little
    but gravity.
    """

    _STILL_RAD_S = 0.15
    _SWING_RAD, _SWINGS = 0.2, 3  # more than a standing wearer's sway and jolts show
    _STEADY = 0.05  # the most that the acceleration's size may vary, as a share

    def __init__(self, mounting: Mounting) -> None:
        self._mounting, self._check = mounting, GyroCheck()
        self._lie: Lie | None = None
        self._gyro: Vector = (0.0, 0.0, 0.0)
        self._size = self._pitch = 0.0
        self._swings = 0  # since the gyro last moved
        self._turned_s = self._shaken_s = -math.inf

    def add(self, time_s: float, acceleration: Vector, gyro: Vector, rate: float) -> Lie | None:
        """`rate` is the gyro about the knee's axis."""
        pitch = self._mounting.pitch_of(acceleration)
        if math.dist(gyro, self._gyro) > self._STILL_RAD_S:
            self._gyro, self._turned_s, self._pitch, self._swings = gyro, time_s, pitch, 0
        elif abs(pitch - self._pitch) > self._SWING_RAD:
            self._pitch, self._swings = pitch, self._swings + 1
        size = math.hypot(*acceleration)
        if abs(size - self._size) > self._STEADY * self._size:
            self._size, self._shaken_s = size, time_s if self._size else -math.inf
        lie = self._check.add(time_s, pitch, rate)
        unmoved = self._swings >= self._SWINGS and abs(time_s - self._turned_s) > _EVIDENCE_S / 2
        dead = lie is Lie.DEAD and unmoved
        if dead or (lie is Lie.OPPOSITE and abs(time_s - self._shaken_s) > _EVIDENCE_S):
            self._lie = lie
        elif lie is None or self._lie is Lie.DEAD:
            self._lie = None
        return self._lie
