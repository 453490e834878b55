"""The cases that come with feederopt."""

from pathlib import Path

FOLDER = Path(__file__).parent / "cases"


def bundled_cases() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(FOLDER.glob("*/case.toml"))}
