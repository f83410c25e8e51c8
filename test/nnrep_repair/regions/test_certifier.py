import numpy as np
import pytest

from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.progress import silent
from nnrep_core.proof.check import check_certificate
from nnrep_core.samples import Samples
from nnrep_repair.problem import Problem
from nnrep_repair.regions.certifier import Certifier, enclosed
from nnrep_repair.regions.cover import Cover, boxes_of
from support.tiny_repairs import posed, spec_of

ABSOLUTE = Network([np.array([[1.0], [-1.0]]), np.ones((1, 2))], [np.zeros(2), np.zeros(1)])
SPEC = spec_of(ABSOLUTE, "y[0] >= 1")


def _spans(*ends):
    return Boxes(*np.array(ends, dtype=float).reshape(-1, 2).T[..., None])


def _complete(goal, earlier=(), deadline_s=None, most_bytes=np.inf):
    x = np.ones((1, 1))
    asked = Problem(
        network=ABSOLUTE, spec=SPEC, samples=Samples(x), most_certificate_bytes=most_bytes
    )
    certifier, problem = Certifier(asked, silent), posed(ABSOLUTE, SPEC, x)
    certifier.earlier = _spans(*earlier)
    found = certifier.verify(ABSOLUTE, boxes_of(goal), Deadline(), None)
    done = certifier.complete(problem, ABSOLUTE, goal, found, Deadline.after(deadline_s))
    if done:
        check_certificate(done.certificate, ABSOLUTE, SPEC)
    return done


def _cover(*x, firm=False):
    return Cover.of(np.array(x)[:, None], np.ones(1), 1).padded(np.ones(1), firm=firm)


def test_one_unproved_box_leaves_no_certificate():
    assert _complete(_spans((2, 3))) and _complete(_spans((2, 3), (0, 5))) is None


def test_earlier_regions_are_kept_where_they_hold_and_counted_where_not():
    done = _complete(_spans((2, 9)), [(3, 4), (-5, -2), (0, 3)])
    assert done.certificate.regions.lower.ravel().tolist() == [2, -5]
    assert done.regions_given_up == 1


def test_earlier_regions_are_given_up_before_a_certificate_grows_too_large():
    done = _complete(_spans((2, 3)), [(n, n + 1) for n in range(4, 54)], most_bytes=2000)
    assert 1 < len(done.certificate.regions) == 51 - done.regions_given_up < 51
    assert _complete(_spans((2, 3)), most_bytes=10) is None


def test_a_cover_gives_way_around_what_is_unsafe():
    regions = _complete(_cover(-4.0, -3.0, 1.2)).certificate.regions
    inside = regions.contains(np.array([[-4.4], [-3.5], [1.2], [1.3], [0.9]]))
    assert inside.tolist() == [True, True, True, True, False]


def test_a_cover_that_is_out_of_time_keeps_its_windows_alone():
    regions = _complete(_cover(-3.0, 2.0), deadline_s=0).certificate.regions
    assert regions.lower.tolist() == regions.upper.tolist() == [[-3.0], [2.0]]


@pytest.mark.parametrize("deadline_s", [None, 0])
def test_a_cover_never_gives_up_a_window_or_a_firm_radius(deadline_s):
    assert _complete(_cover(-3.0, 0.5), deadline_s=deadline_s) is None
    assert _complete(_cover(-3.0, 1.2, firm=True), deadline_s=deadline_s) is None


def test_a_box_is_enclosed_only_by_a_single_other_box():
    inner, outer = _spans((0, 1), (1, 3), (2, 4), (-1, 0)), _spans((0, 2), (2, 4))
    assert enclosed(inner, outer).tolist() == [True, False, True, False]
