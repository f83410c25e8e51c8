"""A simulated wearer who may stand and turn, and what IMUs in any orientation report of it."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from nnrep.simulator import simulate_walk

LIMBS = ("femur", "shin", "foot")


@dataclass
class Wearer:
    seconds: float = 10
    seed: int = 0
    standing_s: float = 0
    turning_rad_s: float = 0

    def __post_init__(self):
        walk = simulate_walk(self.seconds + 2, seed=self.seed)
        times = walk.stamps_s - 1
        pitches = gaussian_filter1d(np.column_stack([walk.limb(n)[:, 0] for n in LIMBS]), 1, axis=0)
        self._effort = CubicSpline(times, np.clip(times - self.standing_s, 0, 1))
        if self.standing_s:
            pitches *= self._effort(times)[:, None]
        self._pitches = CubicSpline(times, pitches)

    def times(self, hz=100):
        return np.arange(round(self.seconds * hz)) / hz

    def pitch(self, limb, times):
        return self._pitches(times)[:, LIMBS.index(limb)]

    def rate(self, limb, times):
        return self._pitches(times, 1)[:, LIMBS.index(limb)]

    def imu(self, limb, times, mount=None):
        """Return the orientation, the gyro in rad/s and the accelerometer in m/s²."""

        def pose(at):
            heading = self.turning_rad_s * np.sin(2 * at) / 2 * self._effort(at)
            limb_pose = Rotation.from_euler("ZY", np.column_stack([heading, self.pitch(limb, at)]))
            return limb_pose if mount is None else limb_pose * mount

        gyro = (pose(times - 1e-4).inv() * pose(times + 1e-4)).as_rotvec() / 2e-4
        return pose(times), gyro, pose(times).inv().apply([0, 0, 9.81])
