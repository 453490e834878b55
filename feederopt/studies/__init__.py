"""The registry of studies. Each has a file or folder of its name here and in every layer below.

A new study needs its name in STUDIES and a case in `study_type`.
"""

from typing import TYPE_CHECKING

from instances.errors import require_known

if TYPE_CHECKING:
    from feederopt.studies.base import Study

STUDIES = ("placement", "renewal", "investment", "maintenance", "restoration")


def study_type(name: str) -> "type[Study]":
    """Imports only the study that is asked for, since each one's kernels take time to load."""
    require_known("study", name, STUDIES)
    match name:
        case "placement":
            from feederopt.studies.placement import PlacementStudy

            return PlacementStudy
        case "renewal":
            from feederopt.studies.renewal import RenewalStudy

            return RenewalStudy
        case "investment":
            from feederopt.studies.investment import InvestmentStudy

            return InvestmentStudy
        case "maintenance":
            from feederopt.studies.maintenance import MaintenanceStudy

            return MaintenanceStudy
        case "restoration":
            from feederopt.studies.restoration import RestorationStudy

            return RestorationStudy
    raise NotImplementedError(f"the study {name} is listed, but has no class")
