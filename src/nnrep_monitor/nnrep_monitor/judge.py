"""Judge raw outputs against the spec, and keep count."""

from collections import Counter

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec

_ENOUGH_TICKS, _THIN = 500, 0.9


class Judge:
    def __init__(self, layout_text: str, spec_text: str) -> None:
        self._layout = parse_layout(layout_text)
        self._spec = parse_spec(spec_text, None, self._layout)
        self.by_predicate = Counter({predicate.name: 0 for predicate in self._spec.predicates})

    def fits(self, x: Floats, y: Floats) -> bool:
        return (len(x), len(y)) == (self._layout.input_size, len(self._layout.outputs))

    def broken(self, x: Floats, y: Floats) -> dict[str, float]:
        """Return each broken predicate's excess."""
        found = {p.name: -float(p.slack(x, y)) for p in self._spec.predicates if not p.holds(x, y)}
        self.by_predicate.update(found.keys())
        return found


class Coverage:
    """The share of one version's ticks that lie inside what its certificate proves."""

    def __init__(self, version: int, certificate: bytes) -> None:
        self.version = version
        self.ticks = self.covered = 0
        self._regions: Boxes | None = None
        if certificate:
            self._regions = Certificate.from_json(certificate.decode()).regions

    @property
    def share(self) -> float:
        return self.covered / max(1, self.ticks)

    @property
    def is_thin(self) -> bool:
        """Whether there is a proof, and enough walking to say that it misses much."""
        return self._regions is not None and self.ticks >= _ENOUGH_TICKS and self.share < _THIN

    def count(self, x: Floats) -> None:
        self.ticks += 1
        self.covered += self._regions is not None and self._regions.holds(x)
