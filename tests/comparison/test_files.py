"""Text from users' files and configs stays text in the CSV and on the page."""

import base64
import csv
import warnings
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from alpframe.comparison import compare, write_csv, write_html
from alpframe.tracking import Record

MARKUP = '"><script>alert(1)</script><img src=x onerror=alert(1)>{{ 7*7 }}$\\bad$'


def comparison(text):
    params = {"task": "fit", "data": "file", "data.path": text, "seed": "0", "extender": "alp"}
    curves = {"loocv_rmse": {1: 2.0, 2: 1.0}}
    return compare(
        [
            Record("a", params | {"note": text}, "FINISHED", "d", {"test_rmse": -0.5}, curves),
            Record("b", params | {"note": "b"}, "FINISHED", "d", {"test_rmse": 1 / 3}, curves),
            Record(text, params, "FAILED", error=text),
        ]
    )


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r\n=1", 'a",=1;=2'])
def test_no_cell_is_a_formula_and_numbers_stay_numbers(tmp_path, text):
    path = tmp_path / "c.csv"
    with warnings.catch_warnings(record=True) as notes:
        write_csv(comparison(text), path)
    assert len(notes) == (text[0] != "a")
    with path.open(newline="") as file:
        best, second, failed = csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC)
    texts = [cell for row in (best, second, failed) for cell in row.values() if type(cell) is str]
    assert not [cell for cell in texts if cell.startswith(tuple("=+-@\t\r"))]
    assert failed["error"].removeprefix("'") == text.strip()
    assert (best["mean"], second["mean"]) == (-0.5, 1 / 3)


def test_the_page_shows_markup_as_text_and_needs_no_other_file(tmp_path):
    write_html(comparison(MARKUP), MARKUP, path := tmp_path / "c.html")
    page = Page(path.read_text(encoding="utf-8"))
    assert sum(MARKUP in text for text in page.texts) == 6
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    (source,) = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
    assert ElementTree.fromstring(picture).tag.endswith("svg")
    assert b"loocv_rmse" in picture
