"""A usage error is bad input like any other, so under `--json` it is printed as JSON too."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import takewhile
from typing import Any

from typer.core import TyperGroup

from instances.errors import Fault


@contextmanager
def _reported(as_json: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # typer does not export the class of usage errors, and its versions keep it in different places.
        if as_json and hasattr(error, "format_message"):
            print(json.dumps({"faults": [asdict(Fault(error.format_message()))], "warnings": []}))
        raise


class Commands(TyperGroup):
    """Looks for `--json` itself, since the parser stops at the first error."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["as_json"] = "--json" in takewhile(lambda word: word != "--", args)
        with _reported(ctx.meta["as_json"]):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _reported(ctx.meta["as_json"]):
            return super().invoke(ctx)
