"""The versions that descend from one configured policy, as the store holds them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from nnrep_core.audit_log import Event
from nnrep_core.errors import InputError
from nnrep_core.formats.specs import parse_spec, spec_text
from nnrep_core.policy import Policy
from nnrep_core.spec import Spec
from nnrep_core.version_store import DamagedVersion, VersionStore


@dataclass(frozen=True, eq=False)
class Version:
    number: int
    parent: int
    policy: Policy
    weights_from: int  # the version that brought these weights in: the first, or a swap


class Line:
    """The log is asked for limits and ancestry, since it outlives a damaged version."""

    def __init__(
        self,
        store: VersionStore,
        configured: Policy,
        *,
        require_proved: Callable[[Policy], None],
        complain: Callable[[str], None],
    ) -> None:
        self.store, self.configured = store, configured
        self._require_proved, self._complain = require_proved, complain
        self._births = {event.version: event for event in reversed(store.log.events)}

    def birth(self, number: int) -> Event:
        blank = Event(action="", version=number, parent=0, origin="", reason="")
        return self._births.get(number, blank)

    def parent(self, number: int) -> int:
        parent = self.birth(number).parent
        return parent if parent < number else 0

    def weights_from(self, number: int) -> int:
        return min(self.birth(number).weights_from or number, number)

    def before_weights(self, number: int) -> int:
        """Return the version that this one's weights replaced, or 0 if they are the first."""
        return self.parent(self.weights_from(number))

    def first(self, number: int) -> int:
        while earlier := self.before_weights(number):
            number = earlier
        return self.weights_from(number)

    def is_trusted(self, number: int) -> bool:
        """Tell whether its weights have passed their probation, or needed none."""
        source = self.weights_from(number)
        return not self.birth(source).probation or self.store.has_passed(source)

    def last_trusted(self, number: int) -> int:
        while not self.is_trusted(number):
            number = self.before_weights(number)
        return number

    def limits(self, number: int) -> Spec:
        if not (text := self.birth(number).spec):
            return self.configured.spec
        return parse_spec(text, None, self.configured.layout, f"the limits of version {number}")

    def restore(self, number: int, limits: Spec) -> Version:
        """Return that version's weights, or its nearest sound ancestor's, under these limits."""
        while number:
            try:
                found = self._load(number)
                break
            except DamagedVersion as error:
                number = self._nearest_ancestor(number)
                fallback = f"version {number}" if number else "the configured policy"
                self._complain(f"{error}; falling back on {fallback}")
        else:
            policy = _under(self.configured, limits)
            number = self._add_anyway(policy, 0)
            return Version(number, 0, policy, number)
        if found.policy.spec.digest == limits.digest:
            return found
        policy = _under(found.policy, limits)
        return Version(self._add_anyway(policy, number), number, policy, found.weights_from)

    def with_limits(self, running: Version, limits: Spec, *, first_weights: bool) -> Version:
        """Store a new version. Raises OSError."""
        policy = _under(self.configured if first_weights else running.policy, limits)
        source = self.first(running.number) if first_weights else running.weights_from
        return Version(self.store.add(policy, running.number), running.number, policy, source)

    def record(self, version: Version, action: str, reason: str, **details: Any) -> None:
        """Raises OSError, but remembers the version's ancestry even then."""
        limits = version.policy.spec
        event = Event(
            action=action,
            version=version.number,
            parent=version.parent,
            origin=self.configured.fingerprint,
            reason=reason,
            spec="" if limits.digest == self.configured.spec.digest else spec_text(limits),
            weights_from=0 if version.weights_from == version.number else version.weights_from,
            **details,
        )
        self._births.setdefault(version.number, event)
        self.store.record(event)

    def _nearest_ancestor(self, number: int) -> int:
        """Keep to the same weights if they are older, since a loosening's parent has others."""
        source = self.weights_from(number)
        return source if source != number else self.parent(number)

    def _load(self, number: int) -> Version:
        policy, source = self.store.load(number), self.weights_from(number)
        first = self.configured.network.digest
        try:
            if policy.rules_id != replace(self.configured, spec=self.limits(number)).rules_id:
                raise InputError("its layout or spec is not the one that the log names")
            if source != number:
                taken = self._load(source).policy
            elif not self.parent(number) and policy.network.digest == first:
                taken = self.configured
            else:
                self._require_proved(taken := policy)
            if taken.network.digest != policy.network.digest:
                raise InputError("its weights are not those that the log names")
        except InputError as error:
            raise DamagedVersion(f"version {number} is refused: {error}") from None
        return Version(number, self.parent(number), _under(taken, policy.spec), source)

    def _add_anyway(self, policy: Policy, parent: int) -> int:
        """A full disk must not keep the wearer on a bad version. It does stop a first start."""
        try:
            return self.store.add(policy, parent)
        except OSError as error:
            complaint = f"cannot write to the version store: {error.strerror}"
            if not self.store.last_running(self.configured.fingerprint):
                raise InputError(complaint) from None
            self._complain(complaint)
            return self.store.reserve()


def _under(policy: Policy, limits: Spec) -> Policy:
    """A certificate stays only with the very spec that it proves."""
    same = limits.digest == policy.spec.digest
    return policy if same else replace(policy, spec=limits, certificate=b"")
