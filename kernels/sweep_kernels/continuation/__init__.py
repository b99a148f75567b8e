"""Path following and periodic collocation. The kernels read a model from a tape, so they are compiled once for all."""
