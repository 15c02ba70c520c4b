import tomllib
from pathlib import Path

from alpframe import create
from tests.examples import examples

MANUAL = Path(__file__).parents[2] / "docs" / "tutorials" / "plugin.md"


def test_the_manuals_entry_point_gives_its_class(install):
    files = {file: code for _, code, file in examples(MANUAL)}
    entries = tomllib.loads(files["pyproject.toml"])["project"]["entry-points"]
    install("shepard", files["shepard.py"], **entries["alpframe.extenders"])
    shepard = create("extender", "shepard", power=1).fit([[0], [3]], [0, 3])
    assert shepard.predict([[1]]).round(9) == 1
