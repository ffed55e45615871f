"""Making and saving a figure."""

from pathlib import Path

from matplotlib.figure import Figure

from .. import _storage

FORMATS = ("png", "svg", "pdf")


def new_figure(width: float = 7.5, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def picture_format(path: _storage.PathLike) -> str:
    """The format that the file's ending asks for."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise ValueError(
            f"Cannot tell which kind of picture {path} is. End it in .png, .svg or .pdf."
        )
    return ending


def save_figure(figure: Figure, path: _storage.PathLike) -> None:
    kind = picture_format(path)
    with _storage.atomic_write(path) as file:
        figure.savefig(file, format=kind)
