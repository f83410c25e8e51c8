"""What every repair method is given."""

import math
from dataclasses import dataclass

from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.samples import Samples
from nnrep_core.spec import Spec
from nnrep_repair.options import RepairOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Each method's `candidates(problem, deadline, report)` yields proved repairs, best first.

    If it finds none, it yields one result that says why.
    """

    network: Network
    spec: Spec
    samples: Samples  # which the spec binds; may be empty
    layout: Layout | None = None
    reference: Samples | None = None  # more windows whose behaviour is to be kept
    regions: Boxes | None = None  # to be proved
    previous: Certificate | None = None  # whose regions are kept where they can be
    options: RepairOptions = RepairOptions()
    envelope: Boxes | None = None  # one box, of every input that the network can be given
    walking: bool = False  # the reference is a walk in time order, and the samples its violations
    most_certificate_bytes: float = math.inf
