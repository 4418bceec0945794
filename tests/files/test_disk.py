import errno
import os

import pytest

from twin import InputError
from twin.files.disk import read_bytes, write_files


def test_a_missing_file_gets_a_suggestion(tmp_path):
    (tmp_path / "house.toml").touch()
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'house\.toml'"):
        read_bytes(tmp_path / "hose.toml", 10)


def test_a_folder_or_a_large_file_is_refused(tmp_path):
    (tmp_path / "large").write_bytes(b"x" * 11)
    with pytest.raises(InputError, match="over the limit"):
        read_bytes(tmp_path / "large", 10)
    with pytest.raises(InputError, match="not a file"):
        read_bytes(tmp_path, 10)


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_in_the_last_file_leaves_all_earlier_results(tmp_path, monkeypatch, failure, raised):
    paths = [tmp_path / "a", tmp_path / "b"]
    write_files(dict.fromkeys(paths, "old"))
    synced = []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise failure

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(raised):
        write_files(dict.fromkeys(paths, "new"))
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(paths, "old")
