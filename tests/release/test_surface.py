"""All that a release offered is still there. The expected values were recorded from the release itself."""

import json
from pathlib import Path

import pytest

from tests.release.surface import PARTS, surface

RELEASES = sorted(Path(__file__).parent.glob("surface-*.json"))


def losses(released, today, path=()):
    """What `released` has and `today` lacks or changes. Additions are no loss."""
    if not isinstance(released, dict):
        return [] if released == today else [f"{' / '.join(path)} was {released!r}, and is {today!r}"]
    gone = [f"{' / '.join((*path, key))} is gone" for key in released if key not in today]
    kept = [key for key in released if key in today]
    return gone + [loss for key in kept for loss in losses(released[key], today[key], (*path, key))]


@pytest.mark.parametrize("part", PARTS)
def test_the_released_surface_is_kept(part):
    today = surface(part)
    assert RELEASES
    for release in RELEASES:
        assert losses(json.loads(release.read_text())[part], today) == []


def test_a_removed_or_changed_entry_is_noticed():
    released = {"scan": {"--rtol": {"default": None}, "--dt": {}}}
    today = {"scan": {"--rtol": {"default": "1"}, "--new": {}}}
    assert losses(released, today) == ["scan / --dt is gone", "scan / --rtol / default was None, and is '1'"]
