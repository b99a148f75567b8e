import h5py
import pytest

from sweep import InputError
from sweep.store.reader import ScanFile
from tests.store.sample_scans import sample_file


@pytest.fixture
def path(tmp_path):
    return sample_file(tmp_path / "map.h5").path


@pytest.mark.parametrize("kept", [0, 5, 60, 1000, 5000, -1])
def test_a_truncated_file_is_called_so(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        ScanFile(path)


def test_foreign_and_missing_files_are_called_so(path):
    with pytest.raises(InputError, match=r"no file.*Did you mean '.*map\.h5'"):
        ScanFile(path.with_name("mpa.h5"))
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 7
    with pytest.raises(InputError, match="not one that sweep wrote"):
        ScanFile(path)
    path.write_text("P,A\n1,2\n")
    with pytest.raises(InputError, match="not an HDF5 file"):
        ScanFile(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.update(format_version=2), "format version 2, newer"),
        (lambda file: file.attrs.update(settings='{"noise": 1}'), "newer release"),
        (lambda file: file.attrs.update(settings="{"), "damaged"),
        (lambda file: file.pop("regime"), "damaged"),
        (lambda file: (file.pop("regime"), file.update(regime=[1, 2])), "another shape"),
        (lambda file: (file.pop("bookkeeping"), file.attrs.update(kind="trajectory")), "'trajectory', not a scan"),
    ],
)
def test_a_changed_file_is_refused_with_the_cause(path, change, message):
    with h5py.File(path, "r+") as file:
        change(file)
    with pytest.raises(InputError, match=message):
        ScanFile(path)
