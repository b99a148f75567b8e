"""The HDF5 files: their layout, the writer and the reader."""
