"""Find the folders that ship with the package."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """`templates`, `configs` or `sample_data`: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "bundled" / folder
    return inside if inside.is_dir() else package.parent / folder
