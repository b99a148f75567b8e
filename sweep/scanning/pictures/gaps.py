"""The entries of a key for the points that have no result."""

from collections import Counter
from collections.abc import Iterable

from matplotlib.patches import Patch

from sweep.plotting.legend import Key, line
from sweep.scanning.pictures.maps import FAILED_MARK, UNFINISHED
from sweep.scanning.view import View


def gap_key(views: Iterable[View]) -> Key:
    counts: Counter[str] = Counter()
    for view in views:
        counts.update(view.gaps.counts)
    key: Key = {}
    if unfinished := counts.pop("not_computed", 0):
        key[f"not computed yet ({unfinished:,})"] = Patch(facecolor=UNFINISHED, linewidth=0)
    if counts:
        causes = ", ".join(f"{cause.replace('_', ' ')} ({count:,})" for cause, count in counts.most_common())
        key[f"failed: {causes}"] = line(linestyle="", **FAILED_MARK)
    return key
