"""Commands that list, make and check cases."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import feederopt
from feederopt.cli.options import AsJson, Case, Seed, Settings, Target
from feederopt.cli.terminal import command, loaded, say, warn
from instances.bundled import benchmark_set, bundled_cases
from instances.errors import InputError, counted


def cases(
    benchmarks: Annotated[bool, Option("--benchmarks", help="List the benchmark set instead.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the bundled cases."""
    about = "Synthetic {study}: best known {best_known:.7g}, bound {bound:.7g}"
    titles = (
        {name: about.format(**entry) for name, entry in benchmark_set().items()} if benchmarks else feederopt.cases()
    )
    if as_json:
        print(json.dumps({"cases": [{"name": name, "title": title} for name, title in titles.items()]}))
    else:
        print("\n".join(f"{name:22}{title}" for name, title in titles.items()))


def init(
    name: Annotated[str, Argument(metavar="NAME", help="A bundled case, or any other.")],
    target: Target,
    as_json: AsJson = False,
) -> None:
    """Copy a case, to edit it."""
    with command(as_json):
        from instances.reading.sheets import is_workbook
        from instances.writing import write_case_folder

        if name in bundled_cases() and not Path(name, "case.toml").exists() and not is_workbook(target):
            write_case_folder(target, {file.name: file.read_bytes() for file in bundled_cases()[name].iterdir()})
        else:
            feederopt.write_case(loaded(name, None), target)
        _say_written(target, as_json)


def _say_written(target: Path, as_json: bool) -> None:
    say(f"Wrote {target}")
    if as_json:
        print(json.dumps({"path": str(target)}))


def check(case: Case, settings: Settings = None, as_json: AsJson = False) -> None:
    """List every problem in the input."""
    with command(as_json, most_faults=None) as warnings:
        from feederopt.api.loading import all_faults

        try:
            checked = loaded(case, settings)
        except InputError as error:
            warn(error.warnings)
            raise InputError(*all_faults(error)) from None
        if faults := feederopt.check(checked):
            raise InputError(*faults)
        sizes = ", ".join(_size(name, len(table)) for name, table in checked.tables.items())
        unread = {rows.file: rows.unread for rows in checked._rows.values() if rows.unread}
        if as_json:
            print(json.dumps({"faults": [], "warnings": list(map(asdict, warnings)), "unread_columns": unread}))
            return
        verdict = f"No errors, but {counted(len(warnings), 'warning')}," if warnings else "No problems"
        print(f"{verdict} in {sizes}.")


def _size(table: str, rows: int) -> str:
    if not table.endswith("s"):
        return f"{counted(rows, 'row')} of {table}"
    return counted(rows, table.removesuffix("es" if table.endswith("ches") else "s"), table)


def generate(
    study: Annotated[str, Argument(metavar="STUDY", help="A study, or radial or line for those placement benchmarks.")],
    target: Target,
    size: Annotated[int, Option(help="Branches, sections, assets or loads.")] = 100,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Make a synthetic case of any size."""
    with command(as_json):
        feederopt.write_case(feederopt.generate(study, size, seed), target)
        _say_written(target, as_json)


def import_network(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A map, CIM files, pandapower JSON, or an OpenDSS script that you trust.")
    ],
    target: Target,
    mapping: Annotated[
        str | None, Option(help="For a map: a TOML file, or bdgd. Without it, a draft of one is written.")
    ] = None,
    defaults: Annotated[Path | None, Option(help="A TOML file that replaces some of the defaults.")] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Make a case from a GIS, CIM, pandapower or OpenDSS."""
    with command(as_json):
        from feederopt.report.blocks import printable
        from instances.importers.formats import format_of

        if mapping is None and format_of(file) == "map":
            _draft_mapping(file, target, as_json)
            return
        case = feederopt.load(feederopt.import_network(file, defaults, mapping), settings or ())
        feederopt.write_case(case, target)
        notes = [warning.message for warning in case.warnings if warning not in case._doubts]
        if as_json:
            print(json.dumps({"notes": notes, "warnings": list(map(asdict, case._doubts))}))
        else:
            print(printable("\n".join(notes)))
        warn(case._doubts)
        say(f"Wrote {target}")


def _draft_mapping(file: Path, target: Path, as_json: bool) -> None:
    from feederopt.report.blocks import printable
    from instances.importers import gis
    from instances.reading.sheets import is_workbook
    from instances.writing import require_folder_name, require_free, write_files

    layers, draft = gis.survey(file)
    if not as_json:
        print(printable("\n".join(map(str, layers))))
    if not is_workbook(target):
        require_folder_name(target)
    path = target.with_suffix(".mapping.toml") if is_workbook(target) else target / "mapping.toml"
    require_free([path])
    write_files({path: draft.encode()})
    say(f"Wrote the draft {path}, and no case yet. Check its guesses, and import again with --mapping {path}")
    if as_json:
        print(json.dumps({"layers": list(map(asdict, layers)), "draft": str(path)}))
