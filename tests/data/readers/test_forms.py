"""One clean table, saved in every way that people save tables, must give the same error."""

import bz2
import csv
import gzip
import lzma
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from alpframe import create
from alpframe.data import read_chunks

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame((RNG.normal(size=(40, 3)) * [1, 10, 5000]).round(2), columns=["a", "é b", "c"])
TABLE["y"] = (np.sin(TABLE["a"]) + TABLE["é b"] / 10).round(4)
VALUES = TABLE.to_numpy()
CSV = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
GROUPED = TABLE.map("{:,}".format)


def text(content, encoding="utf-8"):
    return lambda path: path.write_bytes(content.encode(encoding))


def table(frame=TABLE, **keys):
    return lambda path: frame.to_csv(path, **{"index": False} | keys)


def binary(save):
    def write(path):
        with path.open("wb") as stream:
            save(stream)

    return write


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/table.csv", CSV)
        archive.writestr("__MACOSX/data/._table.csv", "resource fork")


def with_cover_sheet(stream):
    with pd.ExcelWriter(stream, engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["See the next sheet"]}).to_excel(book, sheet_name="About")
        TABLE.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["B1"] = "Measurements"


NAMED = {
    "clean": text(CSV),
    "byte-order mark": text(CSV, "utf-8-sig"),
    "utf-16": text(CSV, "utf-16"),
    "utf-16 without a mark": text(CSV, "utf-16-be"),
    "utf-32": text(CSV, "utf-32"),
    "windows code page": text(CSV, "cp1252"),
    "decomposed accents": text(unicodedata.normalize("NFD", CSV)),
    "crlf": text(CSV.replace("\n", "\r\n")),
    "cr": text(CSV.replace("\n", "\r")),
    "no last line end": text(CSV.strip()),
    "tabs": table(sep="\t"),
    "pipes": table(sep="|"),
    "spaces": table(sep=" "),
    "comma and space": text(CSV.replace(",", ", ")),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "semicolons": table(sep=";"),
    "decimal commas": table(sep=";", decimal=","),
    "quoted decimal commas": table(decimal=","),
    "thousands commas": table(GROUPED),
    "thousands points": table(GROUPED.map(lambda x: x.translate({44: ".", 46: ","})), sep=";"),
    "thousands spaces": table(GROUPED.map(lambda x: x.translate({44: "\xa0", 46: ","})), sep=";"),
    "typographic minus": text(CSV.replace("-", "−")),
    "titles": text(f"Results, 2024\nStation 12,north\n\n{CSV}"),
    "title with numbers": text(f"Station,12,36.1,north\n{CSV}"),
    "padded title": text(f"Results,,,\n,,,\n{CSV}"),
    "long preamble": text("# a comment, with, three, commas\n" * 150 + CSV),
    "commented header": text(f"# made by savetxt\n# {CSV}"),
    "separator line": text("sep=;\n" + CSV.replace(",", ";")),
    "empty rows": text(f"\n{HEADER}\n\n,,,\n  \n{BODY}\n\n"),
    "trailing separator": text(CSV.replace("\n", ",\n")),
    "trailing separator on data": text(f"{HEADER}\n" + BODY.replace("\n", ",\n")),
    "trailing separator on header": text(f"{HEADER},\n{BODY}"),
    "saved index": table(index=True),
    "index saved twice": table(TABLE.reset_index(names="Unnamed: 0"), index=True),
    "reset index": table(TABLE.reset_index()),
    "row names from R": table(index=True, index_label=False, sep=" "),
    "spaces and case in names": table(TABLE.rename(columns=lambda name: f" {name.upper()}  ")),
    "gzip": lambda path: path.write_bytes(gzip.compress(CSV.encode("utf-16"))),
    "bzip2": lambda path: path.write_bytes(bz2.compress(CSV.encode())),
    "xz": lambda path: path.write_bytes(lzma.compress(CSV.encode())),
    "zip": zipped,
    "xlsx": binary(lambda stream: TABLE.to_excel(stream, engine="openpyxl")),
    "xlsx with a cover sheet": binary(with_cover_sheet),
    "xlsx of text": binary(lambda stream: GROUPED.to_excel(stream, engine="openpyxl")),
    "parquet": lambda path: TABLE.set_axis(RNG.permutation(40)).to_parquet(path),
    "npy of records": binary(lambda stream: np.save(stream, TABLE.to_records(index=False))),
    "npz of columns": binary(lambda stream: np.savez(stream, **TABLE)),
}
UNNAMED = {
    "no header": text(BODY),
    "title but no header": text(f"Results\n{BODY}"),
    "aligned": lambda path: np.savetxt(path, VALUES, "%14.4f"),
    "spaces with decimal commas": table(header=False, sep=" ", decimal=","),
    "semicolons with decimal commas": table(header=False, sep=";", decimal=","),
    "pandas' default names": table(pd.DataFrame(VALUES)),
    "pandas' default names and index": table(pd.DataFrame(VALUES), index=True),
    "npy": binary(lambda stream: np.save(stream, VALUES.astype(">f8", order="F"))),
    "sparse npz": binary(lambda stream: sparse.save_npz(stream, sparse.coo_array(VALUES))),
}
VARIABLES = {
    "npz": binary(lambda stream: np.savez_compressed(stream, X=VALUES[:, :3], y=VALUES[:, 3])),
    "mat": binary(lambda stream: savemat(stream, {"fea": VALUES[:, :3], "y": VALUES[:, 3]})),
    "sparse mat": binary(
        lambda stream: savemat(stream, {"X": sparse.csc_array(VALUES[:, :3]), "y": VALUES[:, 3:]})
    ),
}
FORMS = NAMED | UNNAMED | VARIABLES


def score(split):
    predicted = create("extender", "alp").fit(split.X_train, split.y_train).predict(split.X_test)
    return np.sqrt(np.mean((predicted - split.y_test) ** 2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:saved")
@pytest.mark.parametrize("form", FORMS)
def test_form_reads_like_the_clean_table(form, load, tmp_path):
    path = tmp_path / "saved, élan (1)"
    FORMS[form](path)
    target = "last" if form in UNNAMED else "y"
    whole = load(path, target=target)
    np.testing.assert_array_equal(np.column_stack([whole.X_train, whole.y_train]), VALUES)

    usual = {"test_size": 0.25, "standardize": True}
    clean = load(CSV, target="y", **usual)
    assert score(load(path, target=target, **usual)) == score(clean)

    for model in [whole] if "pandas" in form else [whole, load(CSV, target="y")]:
        ((frame, _),) = read_chunks("file", {"path": path}, model.preprocessor)
        np.testing.assert_array_equal(model.preprocessor.transform(frame), VALUES[:, :3])
