import os

import pytest

from sweep import InputError
from sweep.running import choose_jobs, read_duration


@pytest.mark.parametrize(
    ("given", "seconds"),
    [("8h", 28800), ("1H 30min", 5400), ("1.5 hours", 5400), ("90", 90), (0.5, 0.5), ("1-02:03:04", 93784)],
)
def test_durations(given, seconds):
    assert read_duration(given) == seconds


@pytest.mark.parametrize("given", ["", "soon", "-1h", "0", "nan", "8:30", "1,5h", "5ms", "1h30", True])
def test_unclear_durations_are_refused(given):
    with pytest.raises(InputError, match="time limit"):
        read_duration(given)


def test_slurm_limits_the_default_but_not_an_explicit_count(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert (choose_jobs(None), choose_jobs(3)) == (1, 3)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_affinity_limits_the_default_whatever_slurm_says(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "64")
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert choose_jobs(None) == 1
    finally:
        os.sched_setaffinity(0, allowed)
