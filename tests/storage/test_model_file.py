import errno
import io
import json
import signal
import subprocess
import sys
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.tree import DecisionTreeRegressor

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, load, save

rng = np.random.default_rng(0)
X = rng.normal(size=(20, 2))
DAMAGED = "truncated, damaged or not an alpframe model"


@pytest.fixture(scope="module")
def model():
    return AdaptiveLaplacianPyramid().fit(X, np.sin(X[:, 0]))


@pytest.fixture
def path(model, tmp_path):
    save(model, tmp_path / "model.npz")
    return tmp_path / "model.npz"


@contextmanager
def edited(path):
    """Yield the file's arrays and manifest, and write them back as a sound archive."""
    with np.load(path) as archive:
        arrays = dict(archive)
    manifest = json.loads(arrays.pop("manifest").item())
    yield arrays, manifest
    np.savez_compressed(path, **arrays, manifest=json.dumps(manifest).encode())


def test_the_file_is_plain_numpy_and_json_with_no_module_paths(path, model):
    with edited(path) as (_, manifest):
        assert manifest["format"] == 4
        assert manifest["classes"] == [
            "alpframe/points",
            "built-in/smoother/average",
            "extender/alp",
            "kernel/gaussian",
        ]
    assert_array_equal(load(path).predict(X), model.predict(X))


def test_the_name_is_used_as_given_and_its_folder_made(model, tmp_path):
    save(model, str(tmp_path / "new földer" / "wine"))
    assert [path.name for path in (tmp_path / "new földer").iterdir()] == ["wine"]


def test_every_truncation_is_refused(path):
    whole = path.read_bytes()
    for length in [0, *np.random.default_rng(0).integers(len(whole), size=100), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=DAMAGED):
            load(path)


@pytest.mark.slow
def test_changed_bytes_give_the_right_model_or_a_clear_error(path, model):
    whole, expected, rng = path.read_bytes(), model.predict(X), np.random.default_rng(0)
    messages = []
    for _ in range(500):
        content = bytearray(whole)
        start = rng.integers(len(whole))
        content[start : start + rng.choice([0, 1, 1, 1, 8])] = rng.bytes(
            rng.choice([0, 1, 1, 1, 8])
        )
        path.write_bytes(content)
        try:
            loaded = load(path)
        except (ValueError, MemoryError) as error:
            messages.append(str(error))
        else:
            assert_array_equal(loaded.predict(X), expected)
    assert len(messages) > 250
    assert all(message.startswith(str(path)) for message in messages)


@pytest.mark.slow
def test_a_sound_archive_with_a_changed_part_is_refused(path):
    whole = path.read_bytes()
    with edited(path) as (arrays, manifest):
        names, keys = list(arrays), list(manifest)
    for change in (lambda a: a + 1, lambda a: a.astype(np.float16), lambda a: a[None], None):
        for name in names:
            path.write_bytes(whole)
            with edited(path) as (arrays, _):
                original = arrays.pop(name)
                if change:
                    arrays[name] = change(original)
            with pytest.raises(ValueError, match=DAMAGED):
                load(path)
    for value in (None, -1, [], {}):
        for key in set(keys) - {"alpframe"}:
            path.write_bytes(whole)
            with edited(path) as (_, manifest):
                manifest[key] = value
            with pytest.raises(ValueError, match=DAMAGED):
                load(path)


def test_other_files_are_refused_and_no_pickle_is_read(path):
    np.savez(path, X=X)
    with pytest.raises(ValueError, match=DAMAGED):
        load(path)
    np.savez(path, manifest=np.array({"format": 1}, dtype=object))
    with pytest.raises(ValueError, match=DAMAGED):
        load(path)
    with pytest.raises(FileNotFoundError):
        load(path.with_name("absent.npz"))


def test_a_newer_format_asks_for_an_upgrade(path):
    with edited(path) as (_, manifest):
        manifest.update(format=99, alpframe="9.0", model=None)
    with pytest.raises(ValueError, match=r"format 99, from alpframe 9\.0.*Upgrade"):
        load(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("extender/absent", "extender 'absent': install that plugin.*ALPFRAME_PLUGINS"),
        ("dataset/sine", "this alpframe lacks"),
        ("collections.OrderedDict", "this alpframe lacks"),
    ],
)
def test_only_registered_components_are_built(name, message, path):
    with edited(path) as (_, manifest):
        manifest.update(json.loads(json.dumps(manifest).replace("extender/alp", name)))
    with pytest.raises(ImportError, match=message):
        load(path)


@pytest.mark.parametrize(
    ("size", "error", "message"), [(None, ValueError, DAMAGED), (2**50, MemoryError, "unpacks to")]
)
def test_a_huge_array_is_refused_before_it_is_allocated(size, error, message, tmp_path):
    header = io.BytesIO()
    claim = {"descr": "|u1", "fortran_order": False, "shape": (2**50,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("manifest.npy", header.getvalue())
        archive.infolist()[0].file_size = size or header.tell()
    with pytest.raises(error, match=message):
        load(tmp_path / "huge.npz")


def test_a_part_that_cannot_be_stored_is_named_and_the_old_file_stays(path):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"at model\.extender, .*DecisionTreeRegressor is not"):
        save(DiffusionMap(extender=DecisionTreeRegressor()).fit(X), path)
    cycle = []
    cycle.append(cycle)
    with pytest.raises(ValueError, match="contains itself"):
        save(cycle, path)
    assert path.read_bytes() == before


def test_running_out_of_room_leaves_the_previous_model_whole(path):
    resource = pytest.importorskip("resource")
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(OSError, match="earlier file there is unchanged") as caught:
            save(np.zeros(100_000), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.slow
def test_a_kill_while_saving_leaves_the_previous_model_whole(path):
    pytest.importorskip("resource")
    # With its default action restored, SIGXFSZ ends the process in the middle of the write.
    script = """
import resource, signal, sys, numpy, alpframe
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
alpframe.save(numpy.zeros(100_000), sys.argv[1])
"""
    before = path.read_bytes()
    process = subprocess.run([sys.executable, "-B", "-c", script, path], check=False)
    assert process.returncode == -signal.SIGXFSZ
    assert [partial.stat().st_size for partial in path.parent.glob(".*.partial")] == [100_000]
    assert path.read_bytes() == before


def test_saving_through_a_link_keeps_the_link_and_the_permissions(path):
    path.chmod(0o600)
    link = path.with_name("latest.npz")
    link.symlink_to(path)
    save([1], link)
    assert link.is_symlink()
    assert load(path) == [1]
    assert path.stat().st_mode & 0o777 == 0o600
