import os
from pathlib import Path

# Keep the tests' kernels out of the user's cache. Subprocesses inherit the setting.
os.environ.setdefault("SWEEP_CACHE_DIR", str(Path(__file__).parents[1] / ".kernel_cache"))
