"""Run the examples of a Markdown page in order, in the current folder, as a reader would.

A ``python`` block runs in a namespace that the page shares, and an ``sh`` block in bash. A
``yaml``, ``toml`` or ``python`` block is a file instead if the paragraph before it names one.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest

from alpframe.cli import main

CANNOT_RUN = {
    "installs or downloads": r"^(pip install|git clone|curl|wget) ",
    "needs the checkout, and runs the tests or benchmarks": r"^(make|python -m experiments)\b",
    "serves until it is stopped": r"^(MLFLOW_\w+=\w+ )?mlflow (ui|server|models serve)\b",
    "needs a cluster or a server": r"launcher=(slurm|ray)\b|https?://",
}
SUFFIXES = {"python": "py", "yaml": "yaml", "toml": "toml"}

# Starting the command takes seconds, so bash hands each call to this process.
PRELUDE = """
set -aeo pipefail
report() {{ env -0 > {folder}/environment; printf '%s\\0' "$PWD" "$@" > {folder}/words; }}
alpframe() {{
    report "$@"; echo >&{calls}; read -u {answers} status; cat {folder}/shown; return $status
}}
export -fn report alpframe
trap report EXIT
"""


class Example(NamedTuple):
    language: str
    code: str
    file: str | None


def examples(page):
    """Return the page's blocks that are code."""
    found = []
    text = page.read_text("utf-8")
    for prose, language, code in re.findall(r"(.*?)```(\w*)[^\n]*\n(.*?) *```", text, re.DOTALL):
        assert language not in ("bash", "shell", "py", "yml"), "write sh, python or yaml"
        if language in ("sh", *SUFFIXES):
            paragraph = prose.strip().rpartition("\n\n")[2]
            names = re.findall(rf"`([\w./-]+\.{SUFFIXES.get(language)})`", paragraph)
            found.append(Example(language, dedent(code), names[-1] if names else None))
    return found


def with_its_needs(case, source):
    """Return a test's parameter, marked if the file ``source`` imports anndata."""
    imports = re.search(r"^(from|import) anndata\b", source.read_text("utf-8"), re.MULTILINE)
    return pytest.param(case, marks=[pytest.mark.anndata] if imports else [], id=case.name)


def follow(page, namespace):
    """Run the page. It changes the environment and the folder as a shell would."""
    for language, code, file in examples(page):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            assert language == "sh", f"Name the file that holds this, in backticks above:\n{code}"
            run_shell(code)


def run_shell(code):
    lines = code.replace("\\\n", " ").splitlines()
    script = "\n".join(line for line in lines if not re.search("|".join(CANNOT_RUN.values()), line))
    (calls, their_calls), (their_answers, answers) = os.pipe(), os.pipe()
    with tempfile.TemporaryDirectory() as folder, os.fdopen(calls) as asked:
        prelude = PRELUDE.format(folder=folder, calls=their_calls, answers=their_answers)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with subprocess.Popen(
            ["bash", "-c", prelude + script],
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            pass_fds=(their_calls, their_answers),
        ) as shell:
            os.close(their_calls)
            os.close(their_answers)
            with os.fdopen(answers, "w", buffering=1) as answer:
                for _ in asked:
                    print(_command(Path(folder)), file=answer)
        assert shell.returncode == 0, f"This example failed:\n{code}"
        _follow_shell(Path(folder))


def _command(folder):
    words = _follow_shell(folder)
    print("$ alpframe", *words)
    with contextlib.redirect_stdout(io.StringIO()) as shown:
        try:
            status = main(words)
        except SystemExit as exit:
            status = exit.code or 0
    (folder / "shown").write_text(shown.getvalue(), "utf-8")
    return status


def _follow_shell(folder):
    """Take over the shell's folder and variables, and return the words of its last call."""
    place, *words = (folder / "words").read_text("utf-8").split("\0")[:-1]
    pairs = (folder / "environment").read_text("utf-8").split("\0")[:-1]
    os.chdir(place)
    os.environ.clear()
    os.environ.update(pair.split("=", 1) for pair in pairs)
    return words
