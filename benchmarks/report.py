"""A run as JSON, as a table and as work-precision plots."""

import json
import math
import os
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

from sweep.plotting.figure import picture
from sweep.plotting.style import COLOURS, GREY, INK
from sweep_kernels.lanes.machine import processor, register_width

PACKAGES = (
    "sweep-engine",
    "numba",
    "numpy",
    "scipy",
    "h5py",
    "heyoka",
    "diffrax",
    "jax",
    "CyRK",
    "SALib",
    "jaxcont",
)


def machine() -> dict[str, Any]:
    installed = {each.name.lower().replace("_", "-"): each.version for each in metadata.distributions()}
    return {
        "processor": f"{processor()[0]}, {64 * register_width()}-bit vectors, {os.cpu_count()} cores",
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "versions": {name: installed.get(name.lower(), "missing") for name in PACKAGES},
    }


def _number(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _verdict(line: dict[str, Any]) -> str:
    match = re.match(r"(≥|>|≤|<|at least|at most|within)\s*=?\s*([\d.]+)", line["target"])
    if not match or not _number(line["figure"]):
        return line["target"]
    met = (line["figure"] >= float(match[2])) == (match[1] in ("≥", ">", "at least"))
    return f"{line['target']}: {'met' if met else '**missed**'}"


def table(results: dict[str, Any], earlier: dict[str, Any] | None = None) -> str:
    about = results["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in about["versions"].items())
    lines = [
        "# Benchmarks",
        "",
        "Written by `make bench`. The method is in [docs/performance.md](../../docs/performance.md).",
        "",
    ]
    lines += [f"{about['processor']}; {about['system']}. {versions}."]
    for part, rows in results["parts"].items():
        before = {line["work"]: line["figure"] for line in (earlier or {}).get("parts", {}).get(part, [])}
        heading = ["Work", "Median", "Range", "Unit", "Target", *(["Stored run"] if earlier else [])]
        lines += ["", f"## {part}", "", "| " + " | ".join(heading) + " |", "|---" * len(heading) + "|"]
        for line in rows:
            spread = "–".join(map(_number, line.get("spread") or ()))
            cells = [line["work"], _number(line["figure"]), spread, line["unit"], _verdict(line)]
            lines.append("| " + " | ".join(cells + ([_number(before.get(line["work"]))] if earlier else [])) + " |")
    if results.get("ladders"):
        waits: dict[str, dict[str, float]] = {}
        for rung in results["ladders"]:
            waits.setdefault(rung["case"], {}).setdefault(rung["family"], rung["compile_seconds"])
        families = list(dict.fromkeys(family for each in waits.values() for family in each))
        lines += ["", "## Compile time of each integrator, in seconds", "", "| Case | " + " | ".join(families) + " |"]
        lines += ["|---" * (1 + len(families)) + "|"]
        lines += [
            f"| {case} | " + " | ".join(f"{each.get(f, math.nan):.1f}" for f in families) + " |"
            for case, each in waits.items()
        ]
        lines += ["", "![Work against precision](work-precision.png)"]
    return "\n".join(lines) + "\n"


def _plot(ladders: list[dict[str, Any]], path: Path) -> None:
    cases, families = (list(dict.fromkeys(rung[key] for rung in ladders)) for key in ("case", "family"))
    with picture(path, 10, 6.2) as figure:
        panels = figure.subplots(2, 3).ravel()
        for axes, case in zip(panels, cases, strict=False):
            for family, colour in zip(families, (INK, *COLOURS), strict=False):
                runs = sorted(
                    (max(r["error"], 1e-16), r["microseconds"])
                    for r in ladders
                    if (r["case"], r["family"]) == (case, family)
                )
                front = [
                    run for k, run in enumerate(runs) if run[0] < 1 and all(run[1] < other[1] for other in runs[:k])
                ]
                axes.loglog(
                    [run[0] for run in front], [run[1] for run in front], "o-", ms=3, color=colour, label=family
                )
            axes.set(title=case, xlabel="largest error", ylabel="µs a trajectory")
            axes.grid(color=GREY, alpha=0.25, lw=0.5)
        for axes in panels[len(cases) :]:
            axes.axis("off")
        panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", title="fastest method of each")


def save(results: dict[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    strict = json.loads(
        json.dumps(results), parse_constant=lambda _: None, parse_float=lambda text: float(f"{float(text):.4g}")
    )
    (folder / "results.json").write_text(json.dumps(strict, separators=(",", ":")).replace("},", "},\n") + "\n")
    (folder / "README.md").write_text(table(results), encoding="utf-8")
    if results.get("ladders"):
        _plot([rung for rung in results["ladders"] if rung["error"] is not None], folder / "work-precision.png")
