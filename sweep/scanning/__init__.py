"""Running a scan: tiles, back ends, progress and summaries."""
