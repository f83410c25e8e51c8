"""One limb's columns become an orientation and a gyro, in radians."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nnrep.inputs.inferred import note
from nnrep.inputs.reading import Reading
from nnrep.inputs.recordings.columns import Column, best
from nnrep.inputs.recordings.opensim import stated_angle_unit
from nnrep.inputs.recordings.orientations import matrices_of, rotation_channel, up_at_pitch
from nnrep.inputs.recordings.track import Track
from nnrep.inputs.recordings.units import angles_in_radians, gyro_in_radians
from nnrep.inputs.sheet import Sheet
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError

_SMALL_ROLL_RAD = np.radians(30)


@dataclass(frozen=True, eq=False)
class Quantities:
    sheet: Sheet
    columns: Sequence[Column]
    reading: Reading
    name: str

    def track(self) -> Track:
        """Return a track whose times are the numbers of its rows."""
        rows = np.arange(float(len(self.sheet.lines)))
        gyro, acceleration = self._gyro(), self._vector("acceleration", "xyz")
        told = any(column.role == "angle" and column.rank[0] < 0 for column in self.columns)
        planar, channels, form = False, {}, "accelerometer"
        if not told and (rotation := self._rotation()):
            form, matrices = rotation
            channels["rotation"] = rotation_channel(matrices)
        elif tilt := self._tilt(gyro, pitch_alone=told):
            form, channels["up"] = tilt
            planar = form == "angle"
        elif gyro is None or gyro.shape[1] < 3 or acceleration is None:
            raise InputError(
                f"{self.name}: {', '.join(column.header for column in self.columns)} give no "
                "orientation; it takes an angle, a quaternion, a rotation matrix, or three axes "
                "each of accelerometer and gyro; name the angle with --column angle=NAME"
            )
        else:
            raw = {"gyro": gyro, "acceleration": acceleration}
            return Track(self.name, f"{form} and gyro", rows, raw)
        if gyro is not None and planar:
            channels["gyro"] = np.outer(self._about_the_knee(gyro, channels["up"]), [0, 1, 0])
        elif gyro is not None and gyro.shape[1] == 3:
            channels["gyro"] = gyro
        if acceleration is not None and "rotation" in channels:
            channels["acceleration"] = acceleration
        form += " and gyro" * ("gyro" in channels)
        return Track(self.name, form, rows, channels, planar=planar)

    def angles(
        self, roles: Sequence[str], *, lead: str, gyro: Floats | None = None
    ) -> dict[str, Floats]:
        """Return the angles that are there, in rad. They share the unit of the `lead`."""
        found = {role: column for role in roles if (column := self._best(role))}
        values = {role: self._numbers(column) for role, column in found.items()}
        stated = found[lead].unit("deg", "rad") or stated_angle_unit(self.sheet.preamble)
        return angles_in_radians(values, self.reading.angle_unit or stated, gyro, self.name)

    def _best(self, role: str) -> Column | None:
        return best(self.columns, role, self.sheet)

    def _has(self, role: str, parts: Sequence[str]) -> bool:
        return {f"{role} {part}" for part in parts} <= {column.role for column in self.columns}

    def _numbers(self, column: Column) -> Floats:
        return self.sheet.numbers(column.index, gaps=True)

    def _vector(self, role: str, parts: Sequence[str]) -> Floats | None:
        if not self._has(role, parts):
            return None
        columns = [self._best(f"{role} {part}") for part in parts]
        return np.column_stack([self._numbers(column) for column in columns if column])

    def _gyro(self) -> Floats | None:
        """Return three axes, or else the one that there is, shape (n, 3) or (n, 1)."""
        single = self._best("velocity")
        if self._has("gyro", "xyz") and not (single and single.rank[0] < 0):
            column, values = self._best("gyro y"), self._vector("gyro", "xyz")
        else:
            column = single or self._best("gyro y") or self._best("gyro z") or self._best("gyro x")
            values = self._numbers(column)[:, None] if column else None
        if column is None or values is None:
            return None
        stated = column.unit("deg", "rad")
        unit = self.reading.velocity_unit or (stated and f"{stated}/s")
        return gyro_in_radians(values, unit, self.name)

    def _about_the_knee(self, gyro: Floats, up: Floats) -> Floats:
        """Of three axes, take the one that goes with the angle. Only y's sign is known."""
        if gyro.shape[1] == 1:
            return gyro[:, 0]
        change = np.cross(np.diff(up, axis=0), up[1:])[:, 1:2]
        fits = np.nansum(change.clip(-0.3, 0.3) * gyro[1:], axis=0)
        if (axis := int(np.argmax(np.abs(fits) * [1, 2, 1]))) == 1 or not fits[axis]:
            return gyro[:, 1]
        note(f"{self.name}: the gyro's {'xyz'[axis]} goes with the angle (--column velocity=NAME)")
        return np.asarray(np.sign(fits[axis]) * gyro[:, axis])

    def _rotation(self) -> tuple[str, Floats] | None:
        """Return the form, and matrices (n, 3, 3) from the sensor's frame to the world's."""
        for digits in ("123", "012"):
            cells = [row + column for row in digits for column in digits]
            if (matrix := self._vector("matrix", cells)) is not None:
                return "rotation matrix", matrix.reshape(-1, 3, 3)
        quaternion = self._quaternion()
        return None if quaternion is None else ("quaternion", matrices_of(quaternion))

    def _quaternion(self) -> Floats | None:
        """Return x, y, z, w, shape (n, 4)."""
        if self._has("quaternion", "w") and not self._has("quaternion", "x"):  # as orientation.x
            vector, scalar = self._vector("turn", "xyz"), self._vector("quaternion", "w")
            return None if vector is None or scalar is None else np.hstack([vector, scalar])
        for parts in ("xyzw", "0123", "1234"):
            if (values := self._vector("quaternion", parts)) is None:
                continue
            order = "xyzw" if parts == "xyzw" else self.reading.quaternion_order
            if order is None and parts == "1234":
                raise InputError(
                    f"{self.name}: q1 to q4 may begin or end with w; "
                    "add --quaternion-order wxyz or --quaternion-order xyzw"
                )
            if order is None:
                note(f"{self.sheet.path.name}: took q0 for w (--quaternion-order)")
            return values if order == "xyzw" else np.roll(values, -1, axis=1)
        return None

    def _tilt(self, gyro: Floats | None, *, pitch_alone: bool) -> tuple[str, Floats] | None:
        """Roll and pitch are Euler angles about x and y. The yaw that follows has no effect."""
        roles = {column.role for column in self.columns}
        roll, pitch = ("roll", "angle") if "angle" in roles else ("turn x", "turn y")
        if pitch not in roles:
            return None
        angles = self.angles([pitch] if pitch_alone else [pitch, roll], lead=pitch, gyro=gyro)
        up = up_at_pitch(angles[pitch])
        if roll not in angles:
            return "angle", up
        sine, cosine = np.sin(angles[roll]), np.cos(angles[roll])
        slight = np.nanmedian(cosine) > np.cos(_SMALL_ROLL_RAD)
        slight &= np.nanstd(sine) <= np.nanstd(up[:, 0]) / 2
        if slight and not (self.reading.auto_mount or self.reading.mountings):
            return "angle", up
        return "Euler angles", np.column_stack([up[:, 0], up[:, 2] * sine, up[:, 2] * cosine])
