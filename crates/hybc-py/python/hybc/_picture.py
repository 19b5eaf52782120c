"""What `plot` gives back."""

from dataclasses import dataclass
from os import PathLike

from . import _native


@dataclass(frozen=True, repr=False)
class Picture:
    """A notebook shows it. `svg` is its text."""

    svg: str

    def save(self, path: str | PathLike[str]) -> None:
        """Replaces the file whole, or not at all. Its name must end in `.svg`."""
        _native.save_picture(self.svg, path)

    def __repr__(self) -> str:
        return "<picture: a notebook shows it, and `save` writes it as SVG>"

    def _repr_svg_(self) -> str:
        return self.svg
