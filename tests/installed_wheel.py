"""Builds the wheel, installs it alone with pandas 3, and runs the main job from it in another folder."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def run(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, Path(__file__).parent.parent)
        run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
        pip = sys.executable, "-m", "pip", "--python", scripts / Path(sys.executable).name
        run(*pip, "install", "--quiet", "--no-compile", *folder.glob("*.whl"), "pandas>=3")
        installed = sorted((folder / "venv").rglob("*"))
        options = {"cwd": folder, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
        run(scripts / "feederopt", "init", "placement-small", "case.xlsx", **options)
        answer = json.loads(
            run(scripts / "feederopt", "solve", "placement", "case.xlsx", "--json", "--out", "out", **options)
        )
        assert (answer["status"], round(answer["objective"])) == ("optimal", 822_316)
        assert "<svg" in (folder / "out" / "report.html").read_text("utf-8")
        assert sorted((folder / "venv").rglob("*")) == installed, "it wrote into its own install"
    print("The installed wheel solves placement-small.")


if __name__ == "__main__":
    main()
