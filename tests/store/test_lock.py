import pytest

from sweep import InputError
from sweep.store.lock import is_being_written, sole_writer
from sweep.store.reader import ScanFile
from tests.store.sample_scans import sample_file


def test_a_second_writer_is_refused_under_any_name_but_a_reader_is_not(tmp_path):
    path = sample_file(tmp_path / "s.h5").path
    (link := tmp_path / "link.h5").symlink_to(path)
    with sole_writer(path):
        assert ScanFile(path).complete and is_being_written(link)
        for name in (path, link):
            with pytest.raises(InputError, match="another process"), sole_writer(name):
                pass
    assert not is_being_written(path)
    assert sorted(tmp_path.iterdir()) == [link, path]
