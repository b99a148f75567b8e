import sys
from types import SimpleNamespace

from sweep.cli import progress


def an_hour_at_100_points_a_second(monkeypatch, every):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    with progress.progress_display(False) as update:
        for clock.now in range(0, 3601, every):
            update(100 * clock.now, 360_000, "[red]map.h5")


def test_a_log_gets_a_few_plain_lines(monkeypatch, capsys):
    an_hour_at_100_points_a_second(monkeypatch, 1)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) < 25
    assert lines[3] == "[red]map.h5: 0%, 3,000 of 360,000 points, 100/s, 59.5 min left"


def test_a_terminal_gets_a_bar_with_the_rate_and_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name, value in {"TERM": "xterm", "COLUMNS": "120", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"}.items():
        monkeypatch.setenv(name, value)
    an_hour_at_100_points_a_second(monkeypatch, 600)
    shown = capsys.readouterr().err
    assert "━" in shown and "[red]map.h5" in shown and "100/s, 30.0 min left" in shown
