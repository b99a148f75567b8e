"""A scan's bits move only together with the numerics version, which is how a resumed scan knows of a mix."""

import pytest

from sweep_kernels import NUMERICS_VERSION
from tests.release.recorded_bits import SCANS, arithmetic, digest, recorded


@pytest.mark.parametrize(("measure", "name"), [(measure, name) for measure in SCANS for name in SCANS[measure]])
def test_the_bits_are_those_of_this_numerics_version(measure, name):
    expected = recorded(measure)[str(NUMERICS_VERSION)]
    if expected["arithmetic"] != arithmetic():
        pytest.skip("this machine rounds differently from the one that recorded the bits")
    found = digest(measure, name)
    assert {dataset: found[dataset] for dataset in expected["scans"][name]} == expected["scans"][name]
