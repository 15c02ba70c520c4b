"""data=openml on the replies that scikit-learn has recorded. No test reaches the site."""

import gzip
import hashlib
import io
import json
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import pytest
from sklearn import datasets
from sklearn.datasets import _openml

import alpframe
from alpframe.data import DataOptions, load_split
from alpframe.data.datasets import openml

RECORDED = Path(datasets.__file__).parent / "tests" / "data" / "openml"
FILES = {"": "api-v1-jd-*", "features": "api-v1-jdf-*", "qualities": "api-v1-jdq-*"}

pytestmark = [
    pytest.mark.skipif(not RECORDED.is_dir(), reason="scikit-learn came without its tests"),
    pytest.mark.filterwarnings("ignore:.*repeat another", "ignore:Version 1 of dataset"),
]


class Site:
    """Stands in for ``urlopen``."""

    def __init__(self):
        self.requests, self.online, self.edit = [], True, lambda arff: arff
        self.describe = lambda column: column

    def __call__(self, request):
        self.requests.append(url := request.full_url)
        if not self.online:
            raise URLError("Name or service not known")
        if download := re.search(r"download/(\d+)", url):
            content = self.arff(f"*/data-v1-dl-{download[1]}.*")
        else:
            kind, number = re.search(r"json/data/([a-z]*)/?(\d+)", url).groups()
            reply = json.loads(read(f"id_{number}/{FILES[kind][:-1]}{number}.*"))
            if not kind:
                checksum = hashlib.md5(self.arff(f"id_{number}/data-*")).hexdigest()
                reply["data_set_description"]["md5_checksum"] = checksum
            if kind == "features":
                columns = reply["data_features"]["feature"]
                columns[:] = map(self.describe, columns)
            content = json.dumps(reply).encode()
        time.sleep(0.01)  # lets another thread in
        stream = io.BytesIO(content)
        stream.info = dict
        return stream

    def arff(self, pattern):
        return self.edit(read(pattern))


def read(pattern):
    return gzip.decompress(next(RECORDED.glob(pattern)).read_bytes())


@pytest.fixture(autouse=True)
def site(monkeypatch, tmp_path):
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(tmp_path / "cache"))
    monkeypatch.setattr(_openml, "urlopen", site := Site())
    return site


def load(number, **keys):
    options = DataOptions(test_size=0, standardize=False)
    return load_split("openml", {"id": number, **keys}, options, 0)


@pytest.mark.parametrize(
    ("number", "name", "target", "drop"),
    [
        (2, "anneal", "class", None),
        (561, "cpu", "class", None),
        (40945, "Titanic", "survived", "name"),
        (292, "Australian", "Y", None),
    ],
)
def test_a_set_equals_its_arff_file(write, number, name, target, drop):
    split, path = load(number, drop=drop), write(read(f"id_{number}/data-*"))
    options = DataOptions(test_size=0, standardize=False)
    expected = load_split("file", {"path": path, "target": target, "drop": drop}, options, 0)
    assert (split.name, split.feature_names) == (name, expected.feature_names)
    assert split.X_train.tolist() == expected.X_train.tolist()
    assert split.y_train.tolist() == expected.y_train.tolist()
    assert split.y_train.dtype.kind == ("f" if name == "cpu" else "U")
    assert split.label_type is str


def test_another_target_keeps_the_default_one_out_of_the_features():
    assert load(61, target="petalwidth", drop=0).feature_names == ["sepalwidth", "petallength"]


def test_a_percent_sign_in_a_quoted_label_is_kept(site):
    site.edit = lambda arff: arff.replace(b"Iris-setosa", b"'5% setosa'")
    assert load(61).y_train[0] == "5% setosa"


@pytest.mark.parametrize("name", [b"'50% bear'", b'"50% bear"', b"'bear, \\'50%\\''"])
def test_a_percent_sign_in_an_ignored_column_cuts_no_row_short(site, monkeypatch, tmp_path, name):
    expected = load(62)
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(tmp_path / "other"))
    site.edit = lambda arff: re.sub(rb"\bbear\b", lambda _: name, arff)
    assert load(62).digest == expected.digest


@pytest.mark.parametrize("kind", ["nominal", "numeric"])
def test_a_sparse_target_is_zero_where_the_file_leaves_it_out(site, kind):
    declared = b"{0, -1}" if kind == "nominal" else b"numeric"
    site.edit = lambda arff: arff.replace(b"{1, -1}", declared).replace(b"{0 1, ", b"{")
    site.describe = lambda column: column | {"data_type": kind} if column["name"] == "Y" else column
    rows = re.findall(rb"^\{0 (-?1),", read("id_292/data-*"), re.MULTILINE)
    assert load(292).y_train.astype(float).tolist() == [min(int(row), 0) for row in rows]


def test_a_default_target_may_have_gaps(site):
    site.edit = lambda arff: arff.replace(b"1.4,0.2,Iris-setosa", b"1.4,0.2,?", 1)
    site.describe = lambda column: column | {"number_of_missing_values": "1"}
    assert (len(load(61).y_train), len(load(61, target="petalwidth").y_train)) == (149, 150)


def test_a_set_may_have_no_default_target():
    assert load(42074).y_train is None


def test_several_default_targets_are_all_kept_out_of_the_features():
    assert len(load(40589, target="quiet.still").preprocessor.offered) == 72


def test_a_stalled_download_ends_and_frees_the_lock(site, monkeypatch):
    monkeypatch.setattr(openml, "_SILENT_SECONDS", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as mute, monkeypatch.context() as stalled:
        address = f"http://127.0.0.1:{mute.getsockname()[1]}"
        opener = build_opener(ProxyHandler({}))
        stalled.setattr(_openml, "urlopen", lambda request: opener.open(address))
        stalled.setattr(time, "sleep", lambda _: None)
        with pytest.raises(ConnectionError, match="timed out"):
            load(61)
    assert (socket.getdefaulttimeout(), load(61).name) == (None, "iris")


def test_parallel_jobs_download_once_and_then_need_no_network(site, monkeypatch):
    with ThreadPoolExecutor(2) as pool:
        first, _ = pool.map(load, [61, 61])
    assert len(site.requests) == len(set(site.requests)) == 4
    site.online = False
    openml._fetched.cache_clear()
    monkeypatch.setattr(time, "sleep", lambda _: None)  # between scikit-learn's attempts
    assert load(61).digest == first.digest
    with pytest.raises(ConnectionError, match=r"^OpenML's data set 2 is not in .*not known.*it\.$"):
        load(2)


@pytest.mark.slow
def test_a_sweep_over_sets_ends_in_a_summary(tmp_path):
    keys = "extender=nn,alp", "tracking.enabled=false", "task.figures=false"
    alpframe.sweep("data=openml", "data.id=61,561,40945", f"hydra.sweep.dir={tmp_path}", *keys)
    assert pd.read_csv(tmp_path / "summary.csv").data_sets.tolist() == [3, 3]
    compared = (tmp_path / "comparison.csv").read_text()
    assert all(name in compared for name in ("iris", "cpu", "Titanic"))
