"""Jobs with a site. The readers are slow to import, and a run that is only being joined does not need them."""

from typing import TYPE_CHECKING, Any

from core.problems import Notice
from service.runs import loading
from service.runs.map import Radials
from service.runs.run import Run

if TYPE_CHECKING:
    from service.runs.admission import Admission


def admit(document: dict[str, Any], admission: "Admission") -> Run:
    from service.runs import site_admission

    return site_admission.admit(document, admission)


def plain_job(document: dict[str, Any], admission: "Admission") -> tuple[dict[str, Any], list[Notice]]:
    from service.runs import site_admission

    return site_admission.plain_job(document, admission)


def load_run(document: dict[str, Any]) -> Run:
    own = {name: value for name, value in document.items() if name != "parts"}
    return Radials(own, [loading.load_run(part) for part in document["parts"]])
