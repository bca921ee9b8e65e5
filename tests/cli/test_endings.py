"""However a command is stopped, it leaves no traceback and no partial file."""

import gzip
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mvcp
from tests.files.helpers import RANGES, STATIONS, folder

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(mvcp.__file__).parents[1])}
PROGRAM = "import sys\nfrom mvcp._cli import main\nsys.exit(main())\n"


@pytest.fixture(autouse=True)
def _log(cli):
    folder(Path("log"), ranges=RANGES, stations=STATIONS)


def run(*command, **options):
    def interruptible():  # a shell's background jobs ignore Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options = {"env": ENVIRONMENT, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.run(command, preexec_fn=interruptible, **options)


@pytest.mark.parametrize("start", [["-m", "mvcp"], ["bin/mvcp"], ["bin/other"]])
def test_ctrl_c_while_numpy_loads(start):
    folder(Path("slow"), numpy_py="import signal\nsignal.raise_signal(signal.SIGINT)\n")
    folder(Path("bin"))
    for name in ("mvcp", "other"):
        Path("bin", name).write_text(PROGRAM)
    path = os.pathsep.join([os.path.abspath("slow"), ENVIRONMENT["PYTHONPATH"]])
    result = run(sys.executable, *start, "locate", "log", env={**ENVIRONMENT, "PYTHONPATH": path})
    assert result.returncode == -signal.SIGINT
    # Other programs keep their own handling of it.
    assert ("KeyboardInterrupt" in result.stderr) == (start == ["bin/other"])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_while_writing_leaves_no_file(number):
    Path("mvcp").write_text(
        f"import os, signal\nos.fsync = lambda _: signal.raise_signal({int(number)})\n{PROGRAM}"
    )
    result = run(sys.executable, "mvcp", "locate", "log", "-o", "out/t.csv")
    assert (result.returncode, result.stderr, os.listdir("out")) == (128 + number, "", [])


@pytest.mark.parametrize(
    ("tail", "status", "message"),
    [
        ("-o t.csv >&-", 0, ""),
        ("-o - >&-", 2, "mvcp: error: standard output is closed. Name a file with -o.\n"),
        (">/dev/full", 2, "mvcp: error: [Errno 28] No space left on device\n"),
    ],
)
def test_a_standard_output_that_takes_nothing(tail, status, message):
    result = run("sh", "-c", f'"$0" -m mvcp locate log {tail}', sys.executable)
    assert (result.returncode, result.stderr) == (status, message)


def test_help_into_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    result = run(sys.executable, "-m", "mvcp", "--help", stdout=writer)
    os.close(writer)
    assert result.stderr == ""


@pytest.mark.parametrize("line", [b"\n", b"0,a,b,1\n"])
def test_a_gzip_that_unpacks_to_a_gigabyte_is_refused_before_it_is_parsed(
    refused, monkeypatch, line
):
    monkeypatch.delattr("mvcp._io.csv_reader.scan")
    member = gzip.compress(line * (2**20 // len(line)))
    folder(Path("bomb"), ranges_csv_gz=gzip.compress(b"time,from,to,range\n") + member * 1024)
    assert "ranges.csv.gz: " in refused("locate bomb")
