"""Flipped bits in the structure of stored files. They are read in another process, in case HDF5 hangs or crashes."""

import random
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import sweep
from sweep.bifurcation.storage import read_diagram
from sweep.sensitivities.storage import read_sensitivity
from sweep.simulation.storage import read_hdf5
from sweep.store.damage import HEAP_HEADER, HEAP_SIGNATURE

TESTS = Path(__file__).parents[1]
READERS = {
    "release/files/final-unfinished-1.h5": sweep.open_scan,
    "release/files/spectrum-compressed-1.h5": sweep.open_scan,
    "release/files/runs-1.h5": read_hdf5,
    "bifurcation/diagram_format_1.h5": read_diagram,
    "sensitivities/elasticity-1.h5": read_sensitivity,
}
RANDOM_FLIPS = 60


def structure(path):
    """The places of the bytes that are neither results nor padding."""
    wanted = np.convolve(np.fromfile(path, np.uint8) != 0, np.ones(9), "same") > 0

    def leave_out(_, item):
        if isinstance(item, h5py.Dataset) and item.dtype != object and (start := item.id.get_offset()):
            wanted[start : start + item.nbytes] = False

    with h5py.File(path) as file:
        file.visititems(leave_out)
    return np.flatnonzero(wanted).tolist()


def flips(path):
    """Seeded ones, and those that made HDF5 hang or crash: the size of a string, and the kinds of types."""
    data, chance = path.read_bytes(), random.Random(0)
    first_size = data.index(HEAP_SIGNATURE) + HEAP_HEADER.size + 8
    string_kind = data.index(b"model_name\0") + 17
    return [
        *((first_size + 1, bit) for bit in range(4)),
        (string_kind, 1),
        (data.index(b"DIMENSION_LIST\0") + 25, 0),  # from a reference to an object to one to a region
        *((place, chance.randrange(8)) for place in chance.choices(structure(path), k=RANDOM_FLIPS)),
    ]


def read_damaged_copies(folder):
    warnings.simplefilter("ignore")
    for name, read in READERS.items():
        refused = 0
        for place, bit in flips(TESTS / name):
            print(name, place, bit, flush=True)
            data = bytearray((TESTS / name).read_bytes())
            data[place] ^= 1 << bit
            (path := Path(folder) / f"{place}-{bit}.h5").write_bytes(data)
            try:
                read(path).to_json()
            except sweep.InputError as error:
                assert path.name in str(error) and "\n" not in str(error), error
                refused += 1
        assert refused > RANDOM_FLIPS / 5


def test_a_flipped_bit_gives_a_result_or_one_line(tmp_path):
    program = "import sys; from tests.store.test_damage import read_damaged_copies as read; read(sys.argv[1])"
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path], cwd=TESTS.parent, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, (done.stdout.splitlines()[-1:], done.stderr)


def test_a_dataset_that_lies_over_its_neighbour_is_refused(tmp_path):
    source = TESTS / "release/files/final-unfinished-1.h5"
    with h5py.File(source) as file:
        start = file["final_state"].id.get_offset()
    address, moved = (place.to_bytes(8, "little") for place in (start, start + 16))
    (path := tmp_path / "s.h5").write_bytes(source.read_bytes().replace(address, moved))
    with pytest.raises(sweep.InputError, match=r"final_state.* out of its place"):
        sweep.open_scan(path)
