"""What every command does around its work: errors, printing, saving and the exit status."""

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from feederopt.cli.progress import progress_line
from instances.errors import Fault, InputError, NoPlanError, counted

if TYPE_CHECKING:
    from feederopt.report.blocks import Note, Table
    from instances.case import Case
    from instances.results import Result

BAD_INPUT = 2
NO_FEASIBLE_PLAN = 3
INTERRUPTED = 130
_MOST_ROWS = 40
_MOST_FAULTS = 200


def say(text: object) -> None:
    from feederopt.report.blocks import printable

    print(printable(text), file=sys.stderr)


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()
        self.warnings: list[Fault] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.said:
            self.said.add(text)
            if record.levelno >= logging.WARNING:
                self.warnings.append(record.msg if isinstance(record.msg, Fault) else Fault(text))
            say(text if record.levelno < logging.WARNING else f"warning: {text}")


def warn(warnings: Iterable[Fault]) -> None:
    """Within a command, each is printed once."""
    for warning in warnings:
        logging.getLogger("feederopt").warning(warning)


@contextmanager
def command(as_json: bool = False, most_faults: int | None = _MOST_FAULTS) -> Iterator[list[Fault]]:
    """Prints and gathers warnings as they come, and turns bad input or Ctrl-C into a message and an exit status."""
    logger = logging.getLogger("feederopt")
    handler = _Messages()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.warnings
    except InputError as error:
        warn(error.warnings)
        for fault in error.faults[:most_faults]:
            say(f"error: {fault}")
        if most_faults and len(error.faults) > most_faults:
            say(f"... and {len(error.faults) - most_faults} more; `feederopt check` lists them all.")
        if as_json:
            print(
                json.dumps({"faults": list(map(asdict, error.faults)), "warnings": list(map(asdict, handler.warnings))})
            )
        raise typer.Exit(NO_FEASIBLE_PLAN if isinstance(error, NoPlanError) else BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
    except MemoryError:
        say("error: this needs more memory than the machine has; try a smaller case or a shorter horizon")
        raise typer.Exit(BAD_INPUT) from None
    finally:
        logger.removeHandler(handler)


def loaded(case: str, settings: Sequence[str] | None) -> "Case":
    from feederopt.api.loading import load

    result = load(case, settings or ())
    warn(result.warnings)
    return result


def pairs(items: Sequence[str] | None, option: str) -> dict[str, str]:
    if wrong := [item for item in items or () if "=" not in item]:
        raise InputError(f"{option} {wrong[0]!r} is not of the form NAME=VALUE")
    found: dict[str, str] = {}
    for name, _, value in (item.partition("=") for item in items or ()):
        if name.strip() in found:
            raise InputError(f"{option} gives {name.strip()} twice")
        found[name.strip()] = value.strip()
    return found


def show(blocks: "Iterable[Note | Table]") -> None:
    import rich.box
    import rich.console
    import rich.table

    from feederopt.report.blocks import Note, numeric_columns, printable, shown_rows

    console = rich.console.Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 250
    )
    for block in blocks:
        if isinstance(block, Note):
            console.print(printable(block.text), soft_wrap=True)
            continue
        table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        rows = shown_rows(block.frame, _MOST_ROWS)
        is_filled = [any(cells) for cells in zip(*rows, strict=True)] or [True] * block.frame.shape[1]
        for name, numeric in compress(zip(block.frame.columns, numeric_columns(block.frame), strict=True), is_filled):
            table.add_column(printable(name), justify="right" if numeric else "left", overflow="fold")
        for row in rows:
            table.add_row(*compress(row, is_filled))
        console.print(f"\n{block.title}", style="bold")
        console.print(table)
        if len(block.frame) > _MOST_ROWS:
            console.print(f"... and {len(block.frame) - _MOST_ROWS:,} more rows; --out writes them all.")


def _assumptions(result: "Result") -> "list[Note]":
    from feederopt.report.blocks import Note

    count = counted(len(result.assumptions), "assumption")
    return [Note(f"\nThe case's settings list {count}, which the report shows too.")] if result.assumptions else []


def answer(
    work: "Callable[[], Result]",
    as_json: bool,
    out: Path | None = None,
    also: Sequence[str] | None = None,
    inputs: Iterable[Path | None] = (),
) -> None:
    """Does a command's work, then saves and prints its result. `inputs` are files that must not be overwritten."""
    with command(as_json):
        from feederopt.report.blocks import Note
        from feederopt.report.summaries import summary, title
        from instances.reading.sheets import is_workbook

        if out:
            from feederopt.report.files import check_request, save

            check_request(out, also or ())
        elif also:
            raise InputError("--also needs --out")
        with progress_line():
            result = work()
        warn(result.warnings)
        try:
            if out:  # before the printing, which a closed pipe would end
                read = [file for path in filter(None, inputs) for file in (path, path / "result.json")]
                save(result, out, also or (), protect=read)
        finally:
            if not as_json:
                show([Note(f"{title(result)}: {result.case_name}"), *summary(result), *_assumptions(result)])
        if out:
            say(f"Wrote {out if is_workbook(out) else out / 'report.html'}")
        if as_json:
            print(result.to_json())
    _exit_unless_answered(result)


def _exit_unless_answered(result: "Result") -> None:
    if result.interrupted:
        say("Interrupted: this is what had been found by then.")
        raise typer.Exit(INTERRUPTED)
    if result._statuses == {"failed"}:
        say("error: every run failed")
        raise typer.Exit(BAD_INPUT)
    if result._statuses and result._statuses <= {"infeasible", "not_found", "failed"}:
        say("No feasible plan was found.")
        raise typer.Exit(NO_FEASIBLE_PLAN)
