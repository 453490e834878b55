"""The registry of studies. Each is the module of its name here and in every layer below."""

import importlib
from typing import TYPE_CHECKING, cast

from instances.errors import require_known

if TYPE_CHECKING:
    from feederopt.studies.base import Study

STUDIES = ("placement", "renewal", "investment", "maintenance", "restoration")


def study_type(name: str) -> "type[Study]":
    require_known("study", name, STUDIES)
    return cast("type[Study]", getattr(importlib.import_module(f"{__name__}.{name}"), f"{name.title()}Study"))
