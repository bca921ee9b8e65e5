"""Each page's Python blocks run in order as one script, in an empty folder."""

import inspect
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import mvcp
from mvcp._options import SPECS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"^ *```python\b[^\n]*\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
CODE = re.compile(r"```.*?```|`[^`]*`", re.DOTALL)
LOCAL_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


def script_of(text):
    """The blocks, each on the lines where the page has it, so that a traceback points there."""
    script = ""
    for block in BLOCK.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start(1)) - script.count("\n"))
        script += textwrap.dedent(block[1])
    return script


def test_blocks_keep_their_lines():
    text = "Title\n```python\na = 1\n```\n```sh\nmake\n```\n- Item\n  ```python\n  b = 2\n  ```\n"
    assert script_of(text).splitlines() == ["", "", "a = 1", *[""] * 6, "b = 2"]


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if BLOCK.search(text)])
def test_examples_run(page, tmp_path):
    script, folder = tmp_path / "example.py", tmp_path / "empty"
    script.write_text(script_of(PAGES[page]), encoding="utf-8")
    folder.mkdir()
    result = subprocess.run(
        [sys.executable, script],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "Agg"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr


def test_links_lead_to_files():
    broken = [
        (page, target)
        for page, text in PAGES.items()
        for target in LOCAL_LINK.findall(CODE.sub("", text))
        if not (ROOT / page).parent.joinpath(target).exists()
    ]
    assert not broken


def test_the_tutorials_commands_run(tmp_path):
    blocks = re.findall(r"^```sh\n(.*?)^```", PAGES["docs/tutorial.md"], re.DOTALL | re.MULTILINE)
    script = f'mvcp() {{ "{sys.executable}" -m mvcp "$@"; }}\n' + "".join(blocks)
    result = subprocess.run(
        ["sh", "-ec", script],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "calibrated.csv").exists()


def test_the_api_page_has_every_public_name_and_argument():
    words = set(re.findall(r"\w+", " ".join(CODE.findall(PAGES["docs/api.md"]))))
    for name in mvcp.__all__:
        item, expected = getattr(mvcp, name), {name}
        if item is not mvcp.InputError:
            expected |= inspect.signature(item).parameters.keys() - SPECS.keys()
            expected |= {member for member in dir(item) if not member.startswith("_")}
        assert expected <= words, name
