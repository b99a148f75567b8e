import pytest

from sweep.cli.app import execute
from tests.scanning.processes import SLOW_SCAN


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """The bytes of the slow scan's file, from one run on this machine."""
    path = tmp_path_factory.mktemp("reference") / "slow.h5"
    assert execute(["scan", *SLOW_SCAN, "-o", str(path), "--no-plot", "--quiet"]) == 0
    return path.read_bytes()
