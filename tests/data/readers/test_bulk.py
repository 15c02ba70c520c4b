"""pyarrow's reading of large files must equal the line-by-line reading, messages included."""

import numpy as np
import pandas as pd
import pytest

from alpframe.data import read_chunks
from alpframe.data.readers import cache
from alpframe.data.readers.grids import bulk, rows

pytestmark = pytest.mark.filterwarnings("ignore:table.csv")

VALUES = np.random.default_rng(0).normal(size=(60, 2)).round(3)
LINES = [f"{i:03},{a},{'uv'[i % 2]},{y}" for i, (a, y) in enumerate(VALUES)]
ODD_LINES = [
    *(
        "",
        ",,,",
        " , ,,",
        "# pause",
        "# a,1,u,2",
        "Total,1,u,2",
        "99,1,u",
        "99,1,u,2,",
        "99,1,u,2,3",
    ),
    *("99,oops,u,2", "99,,u,2", "99,NA,u,", "99,?,u,2", "99,inf,u,2", "99,-999,u,2", "99,0x1F,u,2"),
    *(
        "99, 1.5 ,u,+2.",
        '99,"1,234.5",u,2',
        '99,1,"1,5",2',
        "99,−1,é,2",
        "99,1,u\0,2",
        "99,1d3,u,2",
    ),
    *(
        '99,1,"u\nv",2',
        '99,1,"u,2',
        '99,1, "u,v",2',
        '99,1,"u ""v""",2',
        "\ufeff99,1,u,2",
        "99,1,\udce9,2",
    ),
]


@pytest.fixture
def both_ways(load, write, monkeypatch):
    """Give what a file's content comes to with and without pyarrow, and the lines it parsed."""
    monkeypatch.setattr(bulk, "BLOCK_BYTES", 300)
    monkeypatch.setattr(rows, "_SAMPLE_ROWS", 12)
    parse, parsed = bulk.Bulk._parsed, []

    def counting(*arguments):
        parsed.append(table := parse(*arguments))
        return table

    monkeypatch.setattr(bulk.Bulk, "_parsed", counting)

    def outcome(path, fewest_bytes, keys):
        monkeypatch.setattr(bulk, "FEWEST_BYTES", fewest_bytes)
        cache.clear()
        try:
            split = load(path, target="last", **keys)
        except ValueError as error:
            return str(error)
        ids = None if split.ids is None else split.ids.tolist()
        seen = split.X_train.tolist(), split.notes, split.digest, ids, split.index.tolist()
        chunks = read_chunks("file", {"path": path}, split.preprocessor)
        again = pd.concat([frame for frame, _ in chunks]).astype(str)
        return *seen, split.preprocessor.reading, again.to_csv()

    def both_ways(content, **keys):
        path = write(content.encode(errors="surrogateescape"))
        assert outcome(path, 0, keys) == outcome(path, 10**9, keys)
        return sum(len(table) for table in parsed if table is not None)

    return both_ways


@pytest.mark.slow
@pytest.mark.parametrize("odd", ODD_LINES, ids=ascii)
def test_an_odd_line_gives_the_same_result_or_error(both_ways, odd):
    lines = ["id,a,kind,y", *LINES[:45], odd, *LINES[45:]]
    assert both_ways("\n".join(lines) + "\n", na_values=-999) > 30


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_clean_files_go_through_pyarrow_whole(both_ways, delimiter, end):
    lines = ["Title", "", "id,a,kind,y", *LINES, "", ""]
    assert both_ways(end.join(lines).replace(",", delimiter) + end, decimal="point") == 2 * 60


@pytest.mark.parametrize(
    "keys", [{"id_column": "a"}, {"id_column": 0}, {"groups": "n"}, {"skip_rows": [40]}], ids=str
)
def test_settings_give_the_same_result(both_ways, keys):
    both_ways("\n".join(["n,a,kind,y", *LINES, "Total,1,u,2"]), **keys)


@pytest.mark.parametrize("last", ["g99,1.5,2,4", "g99,?,2,4", "kind,T,B,T"])
def test_a_transposed_file_gives_the_same_result(both_ways, last):
    lines = [f"g{i},{a},{b},{i}" for i, (a, b) in enumerate(VALUES)]
    assert both_ways("\n".join([",u,v,w", *lines, last]), transpose=True) > 30
