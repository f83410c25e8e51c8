"""Make new segments from the records of old ones. Each opens with the policy then running."""

import heapq
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from nnrep_core.bag import messages
from nnrep_core.bag.segments import POLICY_TOPIC, STEPS_TOPIC, VIOLATIONS_TOPIC, WALKING, Record

Kind = tuple[str, ...]  # the predicates that one tick broke


def kinds_in(records: Iterable[Record]) -> Counter[Kind]:
    return Counter(_kind(record) for record in records if record.topic.name == VIOLATIONS_TOPIC)


def commonest(kinds: Counter[Kind]) -> set[Kind]:
    """Return the kinds of the predicate with most violations, each counting for its rarest."""
    totals = _totals(kinds)
    rarest = {kind: min(kind, key=totals.__getitem__) for kind in kinds}
    filed = Counter[str]()
    for kind, count in kinds.items():
        filed[rarest[kind]] += count
    return {kind for kind in kinds if rarest[kind] == filed.most_common(1)[0][0]}


def stream_of(records: Sequence[Record]) -> str:
    if any(record.topic.name == STEPS_TOPIC for record in records):
        return WALKING
    rarest = _totals(kinds_in(records)).most_common()[-1][0]
    return f"violations_{re.sub(r'[^A-Za-z0-9]', '_', rarest)[:64]}"


def same_rules(first: Sequence[Record], second: Sequence[Record]) -> bool:
    return bool(first) and _rules(first[0]) == _rules(second[0])


def violations_only(records: Iterable[Record], unwanted: Collection[Kind] = ()) -> list[Record]:
    """Keep the violations of other kinds, and the policies that made them."""
    kept: list[Record] = []
    policy: list[Record] = []
    for record in records:
        if record.topic.name == POLICY_TOPIC:
            policy = [record]
        elif record.topic.name == VIOLATIONS_TOPIC and _kind(record) not in unwanted:
            kept += [*policy, record]
            policy = []
    return kept


def in_time_order(segments: Iterable[list[Record]], segment_bytes: int) -> Iterator[list[Record]]:
    """Merge segments that overlap, and cut them anew. What stands in two is kept once."""
    records: list[Record] = []
    size, running = 0, b""
    at_this_time: list[Record] = []
    for record, policy in heapq.merge(*map(_with_policy, segments), key=lambda r: r[0].time_ns):
        if record in at_this_time:
            continue
        at_this_time = [*(r for r in at_this_time if r.time_ns == record.time_ns), record]
        changed = policy.data != running
        if records and (size >= segment_bytes or changed and not same_rules(records, [policy])):
            yield records
            records, size = [], 0
        if changed or not records:
            records.append(policy._replace(time_ns=record.time_ns))
        records.append(record)
        size, running = size + len(record.data), policy.data
    if records:
        yield records


def _with_policy(records: list[Record]) -> Iterator[tuple[Record, Record]]:
    policy = None
    for record in records:
        if record.topic.name == POLICY_TOPIC:
            policy = record
        elif policy is not None:
            yield record, policy


def _totals(kinds: Counter[Kind]) -> Counter[str]:
    return sum((Counter(dict.fromkeys(kind, count)) for kind, count in kinds.items()), Counter())


def _kind(violation: Record) -> Kind:
    try:
        return messages.predicates_of_violation(violation.data) or ("",)
    except messages.DAMAGED:
        return ("",)


def _rules(policy: Record) -> object:
    try:
        return messages.rules_of_policy(policy.data)
    except messages.DAMAGED:
        return policy.data
