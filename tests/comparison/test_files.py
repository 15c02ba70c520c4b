"""Text from users' files and configs stays text in the CSV and on the page."""

import base64
import csv
import warnings
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from alpframe.comparison import compare, write_all, write_csv, write_html
from alpframe.comparison.latex import as_latex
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
    assert sum(MARKUP in text for text in page.texts) == 7
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    (source,) = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
    assert ElementTree.fromstring(picture).tag.endswith("svg")
    assert b"held-out RMSE" in picture


def across(*names):
    """Return a study in which each name is that of a file and of a method."""
    return compare(
        [
            Record(
                "job",
                {"task": "fit", "data": "file", "data.path": f"{file}.csv", "seed": "0"}
                | {"extender": method},
                "FINISHED",
                file,
                {"test_rmse": 1.0 + (method != file)},
            )
            for file in names
            for method in names
        ]
    )


def test_the_guard_says_what_it_did_and_can_be_turned_off(tmp_path):
    with pytest.warns(UserWarning, match=r"cells of comparison\.csv.*data.guard_csv=false"):
        write_csv(comparison("=1+1"), tmp_path / "comparison.csv")
    write_all(comparison("=1+1"), "", tmp_path, guard_csv=False)
    assert "'" not in (tmp_path / "comparison.csv").read_text()


def test_names_stay_text_in_latex():
    lines = as_latex(across("a_b & 5%", "[x]\\y~^{$#}<--\n").summaries).splitlines()
    assert r"a\_b \& 5\% & 2 & \textbf{1} \\" in lines
    assert lines.count(r"\begin{center}") == 2
    assert sum(line.endswith(r"\smallskip") and r"test\_rmse" in line for line in lines) == 2
    odd = r"{[}x{]}\textbackslash{}y\textasciitilde{}\textasciicircum{}\{\$\#\}\textless{}-{}-"
    assert rf"{odd} & \textbf{{1}} & 2 \\" in lines


def test_a_latex_table_too_wide_for_the_page_goes_on_below():
    names = [letter * 30 for letter in "abc"]
    lines = as_latex(across(*names).summaries).splitlines()
    headings = [line.removesuffix(r" \\").split(" & ") for line in lines if "data set &" in line]
    assert headings == [["data set", name] for name in names]


def test_a_method_keeps_its_colour_and_axes_show_its_name():
    study, colours = across("alp", "$\\nn$"), []
    for data_set, order in [("alp", ["alp", "$\\nn$"]), ("$\\nn$", ["$\\nn$", "alp"])]:
        (axes,) = study.curves(data_set).axes
        assert [tick.get_text() for tick in axes.get_yticklabels()] == order
        dots = [tuple(dots.get_facecolor()[0]) for dots in axes.collections]
        colours.append(dict(zip(order, dots, strict=True)))
    assert colours[0] == colours[1]
    assert len(set(colours[0].values())) == 2


@pytest.mark.slow
def test_the_summary_leads_the_page_and_figures_come_as_pdf_on_request(tmp_path):
    study = across("a", MARKUP.replace("/", ""))
    with warnings.catch_warnings(action="ignore"):
        files = write_all(study, "", tmp_path, figure_format="pdf")
    assert {path.name for path in files} == {
        *("comparison.csv", "comparison.html", "comparison_1.pdf", "comparison_2.pdf"),
        *("summary.csv", "summary_pairs.csv", "summary.tex"),
        *("critical_difference.png", "critical_difference.pdf"),
    }
    assert b"/Type3" not in (tmp_path / "critical_difference.pdf").read_bytes()
    for source in (files[1].read_text(encoding="utf-8"), study._repr_html_()):
        assert source.index("Summary of") < source.index("fit on a.csv")
        assert "script" not in {tag for tag, _ in Page(source).tags}
