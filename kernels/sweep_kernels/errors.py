"""What can go wrong with this machine, rather than with a model."""


class KernelError(RuntimeError):
    """A kernel cannot run here."""


class CacheWarning(UserWarning):
    """The cache of compiled kernels is not used."""
