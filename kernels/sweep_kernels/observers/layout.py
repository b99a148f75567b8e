"""The observers' memories, as both the kernels and their callers address them."""

from collections.abc import Mapping

from sweep_kernels.symbolic.expression import Expr, Vector, variables, where


class Layout:
    """Named runs of numbers, one after another."""

    def __init__(self, **lengths: int) -> None:
        self.slices, self.size = {}, 0
        for name, length in lengths.items():
            self.slices[name] = slice(self.size, self.size + length)
            self.size += length

    def __getitem__(self, name: str) -> Vector:
        return variables("memory", self.size)[self.slices[name]]

    def updated(self, when: Expr, changes: Mapping[str, Vector | list[Expr]]) -> Vector:
        """The whole memory, with the changes made in the lanes where `when` holds."""
        return tuple(
            where(when, new, old)
            for name in self.slices
            for new, old in zip(changes.get(name, self[name]), self[name], strict=True)
        )
