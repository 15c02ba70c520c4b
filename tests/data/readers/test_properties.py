"""Seeded random tables: the right values or a clear error, never a silent misread."""

import csv
import gzip
import io
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

N_TABLES = 100
TITLES = ["Results", "Run 7 of 12", "# exported 2024-01-31", "Lab: Müller, J.", "units; see below"]
LABELS = ["red", "dark blue", "a,b", "x;y", 'say "hi"', "Köln"]


def random_table(rng):
    """Return a file's bytes with its numbers, saved in a random mix of ways."""
    n_rows, n_columns = rng.randint(8, 30), rng.randint(2, 6)
    formats = [(rng.choice([1, 50, 1e5]), rng.choice([0, 1, 3, 5])) for _ in range(n_columns)]
    delimiter, decimal = rng.choice(",;\t| "), rng.choice("..,")
    grouping = "," if rng.random() < 0.2 else ""
    numbers = [
        [round(rng.gauss(0, size), digits) for size, digits in formats] for _ in range(n_rows)
    ]
    rows = [
        [f"{value:{grouping}.{digits}f}" for value, (_, digits) in zip(row, formats, strict=True)]
        for row in numbers
    ]
    if decimal == ",":
        rows = [[cell.translate({44: ".", 46: ","}) for cell in row] for row in rows]
    if rng.random() < 0.4:
        rows = [[*row, rng.choice(LABELS[: n_rows // 3])] for row in rows]
    if rng.random() < 0.7:
        rows.insert(0, [f"{rng.choice(['v', 'size ', 'é'])}{i}" for i in range(len(rows[0]))])
        if rng.random() < 0.3:
            rows = [[str(i - 1) if i else "", *row] for i, row in enumerate(rows)]
    if delimiter != " " and rng.random() < 0.2:
        rows = [[*row, ""] for row in rows]
    rows.insert(rng.randrange(2, len(rows)), [])
    end = rng.choice(["\n", "\r\n", "\r"])
    text = io.StringIO()
    text.write("".join(title + end * 2 for title in rng.sample(TITLES, rng.choice([0, 0, 1, 2]))))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return content, np.array(numbers)


@pytest.mark.filterwarnings("ignore:.*repeat another")
@pytest.mark.slow
def test_random_tables_are_read_right_or_name_a_setting(load):
    refusals = []
    for seed in range(N_TABLES):
        content, numbers = random_table(random.Random(seed))
        try:
            split = load(content, text="drop", constant="keep")
        except ValueError as error:
            refusals.append(str(error))
        else:
            np.testing.assert_array_equal(split.X_train, numbers, f"seed {seed}")
    assert [message for message in refusals if "data." not in message] == []
    assert len(refusals) < 0.1 * N_TABLES


@pytest.mark.slow
def test_a_stray_word_is_never_read_as_data(load):
    rng = random.Random(0)
    for _ in range(40):
        rows = [[f"{rng.gauss(0, 9):.2f}" for _ in range(3)] for _ in range(8)]
        line, word = rng.randrange(8), rng.choice(["x", "1O.5", "1.2.3", "<0.1", "12 kg", "#REF!"])
        rows[line][rng.randrange(3)] = word
        header = rng.choice([[], [["a", "b", "c"]]])
        with pytest.raises(ValueError, match=f"[Ll]ine {line + 1 + len(header)} "):
            load("\n".join(map(",".join, header + rows)))


VALUES = np.random.default_rng(0).normal(size=(12, 3))
FRAME = pd.DataFrame(VALUES, columns=["a", "b", "c"])
FIXTURES = Path(__file__).parent / "fixtures"
MARKET = b"%%MatrixMarket matrix coordinate real general\n3 2 3\n1 1 2.5\n2 2 1\n3 1 7\n"
WRITERS = {
    "gz": lambda stream: stream.write(gzip.compress(FRAME.to_csv().encode(), mtime=0)),
    "xlsx": lambda stream: FRAME.to_excel(stream, engine="openpyxl"),
    "parquet": FRAME.to_parquet,
    "npy": lambda stream: np.save(stream, VALUES),
    "npz": lambda stream: np.savez(stream, X=VALUES),
    "mat": lambda stream: savemat(stream, {"X": VALUES}),
    "xls": lambda stream: stream.write((FIXTURES / "days.xls").read_bytes()),
    "mtx": lambda stream: stream.write(gzip.compress(MARKET, mtime=0)),
    "h5ad": lambda stream: stream.write((FIXTURES / "cells.h5ad").read_bytes()),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_refused_or_still_whole(load, name):
    if name == "h5ad":
        pytest.importorskip("anndata")
    WRITERS[name](stream := io.BytesIO())
    content, rng = stream.getvalue(), random.Random(0)
    expected, refusals = load(content).X_train, []
    for _ in range(10):
        try:
            np.testing.assert_array_equal(
                load(content[: rng.randrange(len(content))]).X_train, expected
            )
        except ValueError as error:
            refusals.append(str(error))
    assert refusals
    assert all("table.csv: " in message for message in refusals)
