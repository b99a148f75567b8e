"""`python -m benchmarks [PART...] [--quick] [--compare results.json] [-o FOLDER]`"""

import argparse
import json
import os
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

from benchmarks import report

PARTS = (
    "integrators",
    "methods",
    "lanes",
    "maps",
    "communities",
    "attractors",
    "measures",
    "startup",
    "continuation",
    "sobol",
    "scale",
    "writer",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure sweep against its peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="fewer cases, points and rounds")
    parser.add_argument("--compare", type=Path, metavar="JSON", help="show a stored run's figures alongside")
    parser.add_argument("-o", "--output", type=Path, help="default: results/benchmarks, or demo/benchmarks if --quick")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
    folder = given.output or Path("demo" if given.quick else "results") / "benchmarks"
    earlier = json.loads(given.compare.read_text()) if given.compare else None
    # Running some parts keeps the others' figures, if they are from the same machine and versions.
    stored = json.loads((folder / "results.json").read_text()) if (folder / "results.json").exists() else {}
    results = (
        stored
        if given.parts and stored.get("machine") == report.machine()
        else {"machine": report.machine(), "parts": {}}
    )
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SWEEP_CACHE_DIR"] = cache  # so that compile times are real
        for part in given.parts or PARTS:
            print(f"{part}, after {(time.monotonic() - began) / 60:.0f} min...", file=sys.stderr, flush=True)
            module = import_module(f"benchmarks.{part}")
            if part == "integrators":
                results["parts"][part], results["ladders"] = module.measure(given.quick)
            else:
                results["parts"][part] = module.run(given.quick)
            results["parts"] = {name: results["parts"][name] for name in PARTS if name in results["parts"]}
            report.save(results, folder)
    print(report.table(results, earlier))


if __name__ == "__main__":
    main()
