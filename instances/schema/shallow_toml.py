"""TOML of a sensible depth. The standard parser takes minutes and gigabytes over a key with many thousand parts."""

import re
import tomllib
from itertools import accumulate
from typing import Any

MAX_DEPTH = 16
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^"\\]|"(?!""))*+"{0,5}|"(?:\\.|[^"\\\n])*+"?|'''
    r"""'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)


class TooDeepError(ValueError):
    pass


def parse_toml(text: str) -> dict[str, Any]:
    bare = _STRING_OR_COMMENT.sub("s", text)
    if any(piece.count(".") > MAX_DEPTH for piece in re.split(r"[=,\n]", bare)):
        raise TooDeepError(f"a key is nested too deeply, with more than {MAX_DEPTH} dots")
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[\[\]{}]", bare))
    if any(depth > MAX_DEPTH for depth in depths):
        raise TooDeepError(f"lists or tables are nested too deeply, more than {MAX_DEPTH} levels")
    return tomllib.loads(text)
