import copy
import gc
import pickle

import joblib
import numpy as np
import pytest

import sweep


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda scan: pickle.loads(pickle.dumps(scan))])
def test_a_copy_of_an_unsaved_scan_outlives_the_original_and_then_leaves_nothing(duplicate):
    scan = sweep.scan("gause", "K=1:9:20")
    values, first, other = scan["equilibrium"], scan.path, duplicate(scan)
    del scan
    gc.collect()
    np.testing.assert_array_equal(other["equilibrium"], values)
    second = other.path
    del other
    gc.collect()
    assert not first.parent.exists() and not second.parent.exists()


def test_scans_come_back_from_other_processes():
    scans = joblib.Parallel(2)(joblib.delayed(sweep.scan)("gause", "K=1:9:20", {"m": m}) for m in (0.1, 0.2, 0.25))
    # Gause's prey rests at m / (0.5 - m).
    np.testing.assert_allclose([scan["equilibrium"][-1, 0] for scan in scans], [1 / 4, 2 / 3, 1], rtol=1e-12)
