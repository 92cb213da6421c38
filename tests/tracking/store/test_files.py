import io
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import tracking
from exobench import InputError, npz
from tracking.publish.destinations import without_credentials
from tracking.store import files


def test_no_cut_or_flipped_byte_gives_wrong_values(tmp_path):
    path, values = tmp_path / "a.npz", np.arange(12.0).reshape(3, 4)
    files.write_arrays(path, {"values": values})
    whole = path.read_bytes()
    assert np.array_equal(files.read_arrays(path)["values"], values)
    for index in range(len(whole)):
        for damaged in (whole[:index], whole[:index] + bytes([whole[index] ^ 4]) + whole[index + 1 :]):
            path.write_bytes(damaged)
            assert np.array_equal(files.read_arrays(path).get("values", values), values)


@given(hnp.arrays(st.sampled_from(["f8", "i2", "?", "U3"]), hnp.array_shapes(min_dims=0, min_side=0)))
def test_our_npz_files_are_numpys(array):
    theirs = io.BytesIO()
    np.savez(theirs, **{"a/b": array.T, "other": 1})
    ours = np.load(io.BytesIO(npz.pack({"a/b": array.T})))
    for read in (dict(ours), npz.unpack(theirs, "a/b")):
        assert list(read) == ["a/b"]
        np.testing.assert_array_equal(read["a/b"], array.T, strict=True)


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", values=np.array([{}], dtype=object))
    (tmp_path / "b.npz").write_bytes(pickle.dumps({"values": 1}))
    assert files.read_arrays(tmp_path / "a.npz") == files.read_arrays(tmp_path / "b.npz") == {}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_failed_write_leaves_the_old_file(tmp_path):
    files.write(tmp_path / "a", "old")
    (tmp_path / f".a.{os.getpid()}.partial").symlink_to("/dev/full")
    with pytest.raises(files.StorageError, match="No space left"):
        files.write(tmp_path / "a", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@given(st.lists(st.text("a./\\ =é-", min_size=1), min_size=2, max_size=2, unique=True))
def test_any_name_gets_a_file_name_of_its_own(names):
    first, second = map(files.slug, names)
    assert first != second and Path(first).name == first and first[0] not in ".-"


def test_formulas_are_text_and_negative_numbers_are_numbers():
    text = files.csv_text(["=a"], [["+1+1"], ["@x"], [" =1"], ["-2+3"], ["-2"], [-2.5]])
    assert text.splitlines() == ["'=a", "'+1+1", "'@x", "' =1", "'-2+3", "-2", "-2.5"]


def test_credentials_are_cut_from_a_uri():
    assert without_credentials("https://me:p@ss/w:rd@host:5000/x") == "https://host:5000/x"
    assert without_credentials("http://host:5000") == "http://host:5000"


def test_only_a_finished_folder_of_a_known_format_loads(moved, tmp_path):
    with pytest.raises(InputError, match="is not a results folder"):
        tracking.load(tmp_path)
    (moved / "sweep.json").write_text(
        json.dumps(json.loads((moved / "sweep.json").read_text()) | {"pairs": []})
    )
    with pytest.raises(InputError, match="has not finished"):
        tracking.load(moved)
    (moved / "format.json").write_text('{"format_version": 3, "id": "x"}')
    with pytest.raises(InputError, match="Upgrade exobench"):
        tracking.load(moved)
