from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray

from sweep import InputError
from sweep.measures.measure import Output
from sweep.store.compression import compress_scan
from sweep.store.creation import create_scan
from sweep.store.design import Samples
from sweep.store.reader import ScanFile
from tests.store.sample_scans import MODEL, OUTPUTS, contents, expected, sample_file, sample_plan

ENGINES = ["h5netcdf", "netcdf4"]


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("engine", ENGINES)
def test_xarray_sees_named_coordinates_and_codes(tmp_path, engine, compressed):
    scan = sample_file(tmp_path / "s.h5")
    if compressed:
        compress_scan(scan, lambda *_: None)
    with xarray.open_dataset(scan.path, engine=engine) as data:
        assert data.equilibrium.dims == ("a", "b", "state")
        assert list(data.state) == ["x", "y"]
        np.testing.assert_allclose(data.b, [1, 2, 4, 8])
        np.testing.assert_array_equal(data.equilibrium, expected(scan.plan, "equilibrium"))
        assert (list(data.regime.flag_values), data.regime.flag_meanings) == ([0, 1], "stable oscillatory")
        assert (data.format_version, data.kind, data.model_text) == (1, "scan", MODEL)


@pytest.mark.parametrize("engine", ENGINES)
def test_users_names_never_collide_with_the_files_own(tmp_path, engine):
    names = ["status", "status_", "state", "bookkeeping", "iapp"]
    text = f"x' = {'+'.join(names)} - x\ny' = -y\npar {'=1, '.join(names)}=1\naux iapp=iapp\naux P.E./2=x\n"
    outputs = (*OUTPUTS, Output("iapp", "iapp"), Output("P.E./2", "energy"))
    plan = sample_plan(*(f"{name}=0:{k + 1}:2" for k, name in enumerate(names)), text=text, outputs=outputs)
    create_scan(plan, tmp_path / "s.h5")
    assert [axis.name for axis in ScanFile(tmp_path / "s.h5").axes] == names
    with xarray.open_dataset(tmp_path / "s.h5", engine=engine) as data:
        assert data.equilibrium.dims == ("status__", "status_", "state_", "bookkeeping_", "iapp", "state")
        assert [data[name].values[-1] for name in data.status.dims] == [1, 2, 3, 4, 5]
        assert set(data.data_vars) == {"status", "equilibrium", "regime", "iapp_", "P.E._2"}


def test_samples_are_columns_over_one_dimension(tmp_path):
    design = Samples({"c": np.array([3.0, 1, 2]), "a": np.array([7.0, 8, 9])}, (2, 0))
    scan = sample_file(tmp_path / "s.h5", replace(sample_plan(), design=design, attributes={"study": "{}"}))
    assert (scan.plan.design.varied, scan.attributes, scan.axes) == ((2, 0), {"study": "{}"}, ())
    with xarray.open_dataset(scan.path) as data:
        assert (data.c.dims, data.c.values.tolist()) == (("sample",), [3, 1, 2])
        assert data.equilibrium.dims == ("sample", "state")


def test_the_stated_size_is_a_close_upper_bound(tmp_path):
    plan = sample_plan("a=0:1:300", "b=0:1:500", tile_points=5000)
    create_scan(plan, tmp_path / "s.h5")
    assert 0.98 * plan.file_bytes < (tmp_path / "s.h5").stat().st_size <= plan.file_bytes


def test_compression_shrinks_a_file_and_keeps_every_bit_and_a_users_additions(tmp_path):
    scan = sample_file(tmp_path / "s.h5", sample_plan("a=0:1:3", "b=0:1:70000", tile_points=30000))
    with h5py.File(scan.path, "r+") as file:
        file.attrs["remark"], file["mine"] = "kept", [1, 2]
    before, size = contents(scan.path), scan.path.stat().st_size
    compress_scan(scan, lambda *_: None)
    assert contents(scan.path) == before and scan.path.stat().st_size < 0.6 * size
    assert ScanFile(scan.path).header == scan.header | {"remark": "kept"}


def test_an_interrupted_compression_leaves_the_original(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    scan = sample_file(tmp_path / "s.h5")
    before = scan.path.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        compress_scan(scan, interrupt)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_an_unfinished_scan_is_not_compressed(tmp_path):
    with pytest.raises(InputError, match="unfinished"):
        compress_scan(sample_file(tmp_path / "s.h5", tiles=[0]), lambda *_: None)
