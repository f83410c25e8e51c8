"""Decide which version runs. The control loop only reads `running` and calls `observe`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError
from nnrep_core.formats.specs import parse_spec, spec_text
from nnrep_core.guard import Guard, node_guard
from nnrep_core.network import Network
from nnrep_core.policy import Policy
from nnrep_core.spec import Spec
from nnrep_core.version_store import DamagedVersion, VersionStore
from nnrep_policy_node.inspection import Inspector
from nnrep_policy_node.probation import Probation, Record
from nnrep_policy_node.recent_walk import RecentWalk
from nnrep_policy_node.settings import Settings
from nnrep_policy_node.version_line import Line, Version


@dataclass(frozen=True, eq=False)
class Running(Version):
    """Replaced whole, in one assignment, so that no tick can see parts of two versions."""

    guard: Guard
    probation: Probation | None

    @property
    def version(self) -> int:
        return self.number


@dataclass(frozen=True)
class Limits:
    """A spec that may come into force, and if it is not proved at least as strict, why not."""

    spec: Spec
    why_looser: str


class Versions:
    """Refusals are InputErrors. All but `observe` is for one thread.

    `on_running` is called just before a version runs, and `on_due` when `review` is needed.
    """

    def __init__(
        self,
        store: VersionStore,
        configured: Policy,
        settings: Settings,
        inspector: Inspector,
        *,
        on_running: Callable[[Running], None],
        on_due: Callable[[], None],
        complain: Callable[[str], None],
    ) -> None:
        self.store, self.first_weights = store, configured.network
        self.complaint = ""  # the latest, until a swap succeeds
        self._settings, self._inspector, self._report = settings, inspector, complain
        self._on_running, self._on_due = on_running, on_due
        self._line = line = Line(
            store, configured, require_proved=inspector.require_proved, complain=self._complain
        )
        self._walk, self._rate_hz = RecentWalk(), configured.layout.rate_hz
        self._trusted = Record(settings.probation, self._rate_hz)  # of the last weights to pass
        if store.log.damaged_lines:
            self._complain(f"skipped {store.log.damaged_lines} damaged lines of the audit log")
        last = store.last_running(configured.fingerprint)
        version = line.restore(last, line.limits(last))
        if not last:
            self._record_anyway(version, "start", "the configured policy")
        elif version.number != last:
            self._record_anyway(version, "fallback", self.complaint)
        self.running = self._prepared(version, None)
        on_running(self.running)

    @property
    def on_probation(self) -> bool:
        return self.running.probation is not None

    def observe(self, running: Running, x: Floats, violated: bool) -> None:
        """Take note of a tick on which the network ran."""
        self._walk.add(x)
        if running.probation is None:
            self._trusted.ticks.append(violated)
        elif running.probation.observe(violated):
            self._on_due()

    def swap(
        self,
        base: tuple[int, str],
        network: Network,
        certificate: bytes,
        reason: str,
        figures: dict[str, float | None],
    ) -> None:
        """`base` is the number and the network digest of the version that was repaired."""
        old = self.running
        if base != (old.number, old.policy.network.digest):
            raise InputError(
                f"the swap was built on version {base[0]} ({base[1][:12]}), but version "
                f"{old.number} ({old.policy.network.digest[:12]}) is running; repair again"
            )
        old.policy.layout.require_fits(network)
        policy = replace(old.policy, network=network, certificate=certificate)
        self._inspector.require_proved(policy)
        if (windows := self._walk.windows()) is not None:
            rivals = old.policy.network, self.first_weights
            self._inspector.require_no_worse(policy, *rivals, windows)
        watched = self._trusted.length > 0
        before = self._trusted.share if old.probation is None else old.probation.before
        with self._storing():
            number = self.store.add(policy, old.number)
            new = Version(number, old.number, policy, number)
            self._line.record(
                new, "swap", reason, figures=figures, probation=watched, violations_before=before
            )
        self._run(new)
        self.complaint = ""

    def judge_limits(self, text: str) -> Limits:
        why_looser = self._inspector.why_looser(text, self.running.policy)
        return Limits(parse_spec(text, None, self.running.policy.layout), why_looser)

    def set_limits(self, limits: Limits, reason: str) -> None:
        """Looser limits get the first weights, since a repair has built the old ones in."""
        with self._storing():
            new = self._line.with_limits(
                self.running, limits.spec, first_weights=bool(limits.why_looser)
            )
            self._line.record(new, "limits", reason)
        self._run(new)

    def roll_back(self, reason: str) -> None:
        """Return to the parent; or if its limits are looser, only to the weights before these."""
        old, line = self.running, self._line
        if not old.parent:
            raise InputError(f"version {old.number} has no parent to roll back to")
        target, limits = old.parent, line.limits(old.parent)
        if limits.digest != old.policy.spec.digest and self._may_be_looser(limits):
            target, limits = line.before_weights(old.number), old.policy.spec
        if not target:
            raise InputError(
                f"version {old.number} has the first weights, and a rollback never loosens the "
                "limits; ask for that with 'nnrep live limits SPEC.yaml --loosen'"
            )
        self._return_to(target, limits, reason)

    def _may_be_looser(self, limits: Spec) -> bool:
        try:
            return bool(self._inspector.why_looser(spec_text(limits), self.running.policy))
        except InputError:
            return True

    def review(self) -> str:
        """Pass, fail or prolong a probation that is due. Returns the reason if it failed."""
        running = self.running
        if (probation := running.probation) is None or not probation.due:
            return ""
        trusted = self._line.last_trusted(running.number)
        if probation.suspect and (rise := self._rise(probation, trusted)):
            reason = f"probation failed: {rise}"
            self._return_to(trusted, running.policy.spec, reason)
            return reason
        if not probation.over:
            probation.go_on()
            return ""
        try:
            self.store.mark_passed(running.weights_from)
        except OSError as error:
            self._complain(f"cannot store that the probation was passed ({error.strerror})")
        if probation.before is not None or running.weights_from == running.number:
            self._trusted = probation.record
        self.running = replace(running, probation=None)
        return ""

    def _rise(self, probation: Probation, trusted: int) -> str:
        """Describe how violations rose, if they did. Weights that cannot be cleared have failed."""
        before, after = probation.before, probation.share
        if before is None and (windows := self._walk.windows()) is not None:
            try:
                known = self.store.load(self._line.weights_from(trusted)).network
                recent = windows[-probation.seen :]
                before, after = self._inspector.violation_shares(self.running.policy, known, recent)
            except (InputError, DamagedVersion) as error:
                return f"{after:.1%} of the ticks violate, and no comparison was made: {error}"
        if after <= (before or 0.0) + probation.max_rise:
            return ""
        return f"violations rose from {before:.1%} to {after:.1%} of {probation.seen} ticks"

    def _return_to(self, number: int, limits: Spec, reason: str) -> None:
        version = self._line.restore(number, limits)
        self._record_anyway(version, "rollback", reason)
        self._run(version)

    def _run(self, version: Version) -> None:
        old, new = self.running, self._prepared(version, self.running)
        if new.guard is not old.guard or (old.probation is None and new.probation is None):
            self._trusted = Record(self._settings.probation, self._rate_hz)
        self._on_running(new)
        self.running = new

    def _prepared(self, version: Version, old: Running | None) -> Running:
        policy = version.policy
        if old is not None and old.policy.spec.digest == policy.spec.digest:
            guard = old.guard
        else:
            guard = node_guard(policy.spec, policy.layout, self._settings.neutral_rad)
        probation = self._probation_of(version, old)
        return Running(
            version.number, version.parent, policy, version.weights_from, guard, probation
        )

    def _probation_of(self, version: Version, old: Running | None) -> Probation | None:
        """It belongs to the weights, so it outlasts a change of limits. Its `before` does not."""
        if not self._trusted.length or self._line.is_trusted(version.number):
            return None
        if old is not None and old.weights_from == version.weights_from and old.probation:
            old.probation.before = None
            return old.probation
        before = self._line.birth(version.number).violations_before
        return Probation(self._settings.probation, self._rate_hz, before)

    @contextmanager
    def _storing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._complain(f"cannot write to the version store: {error.strerror}")
            raise InputError(self.complaint) from None

    def _record_anyway(self, version: Version, action: str, reason: str) -> None:
        """A full disk must not keep the wearer on a bad version."""
        try:
            self._line.record(version, action, reason)
        except OSError as error:
            self._complain(f"cannot log the {action} ({error.strerror}); a restart will forget it")

    def _complain(self, complaint: str) -> None:
        self.complaint = complaint
        self._report(complaint)
