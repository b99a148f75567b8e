import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import sweep
from sweep.cli.app import COMMANDS, execute
from sweep.cli.output import show_json


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_a_python_function_and_the_common_options(name, capsys):
    assert callable(getattr(sweep, name))
    assert execute([name, "--help"]) == 0
    shown = capsys.readouterr().out
    assert all(option in shown for option in ("--json", "--quiet", "--jobs"))


def test_a_mistyped_command_gets_the_near_miss(capsys):
    assert execute(["scna"]) == 2
    assert capsys.readouterr().err == "Error: There is no command 'scna'. Did you mean 'scan'?\n"


def test_json_is_strict_and_keeps_every_digit(capsys):
    show_json({"a": np.array([np.nan, 0.1 + 0.2, -np.inf]), "b": (np.int64(3), np.bool_(True), 1j)})
    assert json.loads(capsys.readouterr().out) == {"a": [None, 0.30000000000000004, None], "b": [3, True, [0, 1]]}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("line", "status", "errors"),
    [
        ("models >/dev/full", 1, "Error: Could not write to standard output: No space left on device.\n"),
        ("models >&-", 0, ""),
        ("scna 2>/dev/full", 2, ""),
        ("scna 2>&-", 2, ""),
    ],
)
def test_a_full_or_closed_stream_gives_the_documented_status(line, status, errors):
    command = ["sh", "-c", f'exec "$0" -m sweep {line}', sys.executable]
    ended = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONUNBUFFERED": ""})
    assert (ended.returncode, ended.stdout, ended.stderr) == (status, "", errors)


def test_a_model_sent_to_a_file_reads_back_whatever_the_code_page(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace"))
    assert execute(["models", "x'=-β*x\npar β=2"]) == 0
    assert sweep.models(stream.buffer.getvalue().decode()).parameters == ("β",)
