"""Ship the top-level conf/ folder as alpframe.conf; pyproject.toml cannot mix this with find."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["alpframe*"]), "alpframe.conf"],
    package_dir={"alpframe.conf": "conf"},
    package_data={"alpframe.conf": ["**/*.yaml"], "alpframe.comparison": ["*.html"]},
)
