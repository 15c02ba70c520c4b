import gzip
import re
import zipfile

import numpy as np
import pytest

ROWS = "1.5,2,3\n4.5,7,6\n8.5,3,9\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("a,b,y\n", "no rows"),
        (f"a,b,y\n{ROWS}1,2\n{ROWS}", r"Line 5 has 2 cells .* data.skip_rows=\[5\]"),
        (f"a,b,y\n{ROWS}1,2,3,4\n{ROWS}", "Line 5 has 4 cells"),
        (f"a,b,y\n{ROWS}\n1,oops,3\n", "'b' holds numbers, but line 6 has 'oops'"),
        (f"a,b,y\n{ROWS}1,2,oops\n", "'y' holds numbers, but line 5 has 'oops'"),
        (f"a,b,y\n{ROWS}a,b,y\n{ROWS}", "line 5 has 'a'"),
        (f"a,b,y\n{ROWS}1,inf,3\n", "'b' is infinite at line 5"),
        ("a,y\n5%,1\n7%,2\n9%,4\n", "line 2 has '5%'"),
        ("a,y\nn.d.,1\nn.d.,2\nn.d.,3\n0.5,4\n0.7,5\n", "line 2 has 'n.d.'"),
        ('a,t,y\n1,"two\nlines",3\nx,b,3\n2,b,3\n3,b,3\n', "line 4 has 'x'"),
        ('a,y,t\n1,2,"12 inch\n3,4,b\n5,6,"c"\n7,8,d\n', "Line 2 opens a quote"),
        (f"a,b,y\n{ROWS}\0\0\0", "Line 5 holds a NUL"),
        (f"a,b,y\nm,s,kg\n{ROWS}", r"Either line 1 .* or line 2 .* data.skip_rows=\[2\]"),
        (f"1.5,oops,3\n{ROWS}", "'oops' is no number.*data.header"),
        (f"400,410,420\n{ROWS}", "Line 1 .* could be the header"),
        ("land,2019,2020\nu,15,2\nv,25,3\n", "Line 1 .* could be the header"),
        ("10,25\n1.5,2.5\n2.5,1.5\n", "Line 1 .* could be the header"),
        ("y\noops\n2\n3\n", "Either line 1"),
        ("a;y\n1,234;1\n2,345;2\n", "'1,234' .line 2, column 'a'.*data.decimal"),
        ("a;y\n1.234;1\n2.345;2\n", "data.decimal"),
        ("a\ty\n" + "1.234\t1\n" * 20 + "1,5\t2\n", "data.decimal"),
        ("a;y\n1,5;1,5\n1.234;2,5\n2.5;3,5\n", "'2.5' .line 4, column 'a'. has a decimal point"),
        ("a;y\n1.5;1.5\n1,5;2.5\n2.5;3.5\n", "line 3 has '1,5'"),
        pytest.param(
            gzip.compress(ROWS.encode() * 99, mtime=0)[:-12], "damaged or cut short", id="cut gzip"
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_read_safely_names_its_cause(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content, target="last")


@pytest.mark.parametrize(
    ("content", "keys", "first_row"),
    [
        (f"a,b,y\nm,s,kg\n{ROWS}", {"skip_rows": [2]}, [1.5, 2]),
        (f"0,0,0\na,b,y\n{ROWS}", {"skip_rows": 1}, [1.5, 2]),
        (f"400,410,420\n{ROWS}", {"header": True}, [1.5, 2]),
        (f"400,410,420\n{ROWS}", {"header": False}, [400, 410]),
        ("a;y\n1,234;1\n2,345;2\n", {"decimal": "comma"}, [1.234]),
        ("a;y\n1,234;1\n2,345;2\n", {"decimal": "point"}, [1234]),
        ("a;y\n1.234;1,5\n2.345;2\n", {}, [1234]),
        ("a\ty\n1.234\t1\n2.345\t2\n", {}, [1.234]),
        ("a:y\n1:2\n3:5\n", {"delimiter": ":"}, [1]),
        ("a,y\nn.d.,1\n2,2\n-999.0,3\n4,4\n", {"na_values": ["n.d.", -999]}, [3]),
        ("a,y\n?,1\n2,2\nNA,3\n4,4\n", {}, [3]),
        ("a;y\n-9,9;1\n2,5;2\n3,5;4\n", {"na_values": "-9,9"}, [3]),
        ("NO,NO2,y\n12,3,1\n7,4,2\n31,8,5\n", {}, [12, 3]),
        ("No,NO2,y\n1,3,1\n2,4,2\n3,8,5\n", {}, [3]),
        (f",,3\n{ROWS}", {}, [4.5, 3]),
        (f"0,1,target\n{ROWS}", {}, [1.5, 2]),
        ("1\t\t2.5\t3\n4\t5.5\t\t\t9\n7\t1.5\t2\n", {}, [1, 2.5]),
    ],
)
def test_settings_and_context_decide(load, content, keys, first_row):
    assert load(content, target="last", **keys).X_train[0].tolist() == first_row


def test_nothing_disappears_unannounced(load):
    split = load(
        "My title\n,a,b,b,y\n0,1,5,6,2\n\n# paused\n1,3,7,9,4\nTotal,4,12,15,6\n", target="y"
    )
    assert split.X_train.tolist() == [[1, 5, 6], [3, 7, 9]]
    for expected in ("'My title", "'b.1'", "line 4", "at line 5", "line 7, labelled", "Unnamed: 0"):
        assert any(expected in note for note in split.notes), expected


def test_a_saved_series_loses_its_index(load):
    assert load(",a\n0,1.5\n1,2.5\n").X_train.tolist() == [[1.5], [2.5]]


def test_another_code_page_is_announced_and_can_be_set(load):
    content = "рост,вес\n1,2\n3,5\n".encode("cp1251")
    with pytest.raises(ValueError, match=r"matches no column.*data\.encoding"):
        load(content, target="вес")
    assert load(content, target="вес", encoding="cp1251").feature_names == ["рост"]


@pytest.mark.parametrize(
    "keys", [{"decimal": "dot"}, {"delimiter": "::"}, {"encoding": "ansi9"}, {"skip_rows": "two"}]
)
def test_bad_settings_are_named(load, keys):
    with pytest.raises(ValueError, match=f"data.{next(iter(keys))}"):
        load(ROWS, **keys)


def test_wrong_paths_are_explained(load, write, tmp_path):
    write(ROWS, "wine.csv")
    with pytest.raises(FileNotFoundError, match=re.escape("Did you mean wine.csv?")):
        load(tmp_path / "wines.csv")
    with pytest.raises(OSError, match="is a folder"):
        load(tmp_path)
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("train.csv", ROWS)
        archive.writestr("test.csv", ROWS)
    with pytest.raises(ValueError, match=r"'train\.csv', 'test\.csv'; unpack"):
        load(tmp_path / "two.zip")


def test_two_numeric_axes_ask_which_is_the_header(load):
    nm, values = (
        np.arange(1000.5, 1800, 100),
        np.random.default_rng(0).uniform(size=(9, 8)).round(2),
    )
    rows = zip(["nm", "cm-1", *"abcdefghi"], [nm, (1e7 / nm).round(1), *values], strict=True)
    content = "".join(";".join(map(str, [name, *row])) + "\n" for name, row in rows)
    for header in (None, True):
        with pytest.raises(ValueError, match=r"Either line 1 .* or line 2 .*data\.header=true"):
            load(content, header=header)
    np.testing.assert_array_equal(load(content, skip_rows=[2], header=True).X_train, values)


def test_another_delimiter_as_padding_is_no_column(load):
    split = load(
        "a;y;;,,,\n0,5;1;;\n1,5;3;;,\n2,5;2;;,,\n3,5;7;;,\n;;;,,\n4,5;5;;,,\n", target="last"
    )
    assert (split.feature_names, split.y_train.tolist()) == (["a"], [1, 3, 2, 7, 5])
