"""The pictures of scans."""
