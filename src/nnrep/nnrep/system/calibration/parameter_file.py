"""A ROS parameter file with the limbs' mounting, and whatever another one sets besides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from nnrep.system import bringup
from nnrep_core.errors import InputError
from nnrep_core.layout import LIMBS
from nnrep_policy_node.sensors.settings import LimbSettings
from nnrep_ros import names

HEADING = "# Written by nnrep live calibrate. Calibrate again whenever a sensor has moved.\n"


class ParameterFile:
    def __init__(self, base: Path | None, namespace: str) -> None:
        self._document: dict[Any, Any] = bringup.read_parameter_file(base) if base else {}
        self._section = f"/{namespace.strip('/') or '**'}/{names.POLICY_NODE}"
        # ROS applies the sections in order, so this one goes last.
        section: Any = self._document.pop(self._section, None) or {}
        self._document[self._section] = section
        try:
            own = self._own = section["ros__parameters"] = section.get("ros__parameters") or {}
            for key in list(own):
                limb, dot, name = str(key).partition(".")
                if limb in LIMBS and dot:
                    own.setdefault(limb, {})[name] = own.pop(key)
            self.limbs = {limb: _reading(own.get(limb, {})) for limb in LIMBS}
        except (AttributeError, TypeError):
            raise InputError(
                f"{base}: {self._section} is not laid out as parameters; "
                f"start from {bringup.default_parameter_file()}"
            ) from None

    def text(self, limbs: Mapping[str, Mapping[str, object]]) -> str:
        for limb, parameters in limbs.items():
            self._own[limb] = {**self._own.get(limb, {}), **parameters}
        return HEADING + yaml.dump(
            self._document, Dumper=_ForRos, sort_keys=False, allow_unicode=True, width=10**6
        )


def _reading(given: Mapping[str, object]) -> LimbSettings:
    return LimbSettings(
        orientation=str(given.get("orientation", LimbSettings.orientation)).lower(),
        ignore_absent_flags=bool(given.get("ignore_absent_flags")),
    )


class _ForRos(yaml.SafeDumper):
    """ROS reads no aliases, and takes more bare words for numbers and booleans than YAML does."""

    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
        node = super().represent_mapping(tag, mapping, flow_style)
        for _, value in node.value:
            if isinstance(value, yaml.SequenceNode):
                value.flow_style = True
            for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if part.tag == self.DEFAULT_SCALAR_TAG:
                    part.style = '"'
        return node
