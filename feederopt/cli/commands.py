"""The list of commands. Each imports what it needs when it runs, which keeps `--help` quick."""

from typing import Annotated

import typer

import feederopt
from feederopt.cli import cases, history, research, studies
from feederopt.cli.usage import Commands

app = typer.Typer(
    name="feederopt",
    cls=Commands,
    help="Where money buys the most reliability in a distribution network, with a proof of how good the answer is.",
    epilog="Exit status: 0 answered, 2 bad input, 3 no feasible plan found, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(cases.cases, cases.init, cases.check, cases.generate),
    *(studies.evaluate, studies.solve, studies.front, studies.choose, studies.sweep, studies.fit),
    *(history.history, history.calibrate, history.fit_durations),
    *(research.compare, research.compare_fronts, research.bench),
):
    app.command()(command)
app.command("import")(cases.import_network)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"feederopt {feederopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass
