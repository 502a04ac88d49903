"""The clause that each net-metered posting follows."""

from typing import Literal

from domain.facts import ProjectProfile

Step = Literal[
    "excess", "offset", "monetary", "conversion", "applied", "share", "satellite", "cash_out", "violation",
    "host_closed", "term_ended", "opt_in",
]  # fmt: skip

WIND = frozenset({"wind", "farm_wind"})  # under its own statute, 66-l, and clause, 13.D.1.B

_ON_SITE: dict[Step, str] = {
    "excess": "13.D.1.A.3.1.b",
    "offset": "13.D.1.A.3.1.b",
    "monetary": "13.D.1.A.3.2.c",
    "conversion": "13.D.1.A.3.2.c",
    "applied": "13.D.1.A.3.2.d",
    "cash_out": "13.D.1.A.3.1.d",
    "violation": "13.D.1.C",
    "host_closed": "net-metered-closure",
    "term_ended": "26.A.3.e",
    "opt_in": "opt-in",
}
_BUSINESS: dict[Step, str] = {"excess": "13.D.1.A.3.2.b", "offset": "13.D.1.A.3.2.b"}
_WIND: dict[Step, str] = {"excess": "13.D.1.B.2", "offset": "13.D.1.B.2", "cash_out": "13.D.1.B.3"}
_PHASE_ONE: dict[Step, str] = {"excess": "26.A.3.c", "offset": "26.A.3.e"}
_CDG: dict[Step, str] = {
    "excess": "23.7.4.b",
    "offset": "23.7.4.d",
    "monetary": "23.7.4.a",
    "applied": "23.7.4.a",
    "share": "23.7.4.d",
    "satellite": "23.7.4.b.ii",
    "cash_out": "23.9.a.iii",
    "host_closed": "23.9.a.iii",
    "term_ended": "23.9.a.iv",
    "opt_in": "23.7.5.a.ii.c",
}
_REMOTE: dict[Step, str] = {
    "excess": "28.F.4.a",
    "offset": "28.F.4.b.iii",
    "monetary": "28.F.3.b.i",
    "conversion": "28.F.4.a.i",
    "applied": "28.F.3.a",
    "share": "28.B.2",
    "satellite": "28.F.4.b.i",
    "cash_out": "28.F.5",
    "violation": "28.G",
    "host_closed": "28.G",
    "opt_in": "35.A.3.c",
}


def rule_of(project: ProjectProfile, step: Step, residential: bool = True) -> str:
    if project.program != "on_site":
        own = _CDG if project.program == "cdg" else _REMOTE
    elif project.compensation == "phase_one":
        own = _PHASE_ONE
    elif project.technology in WIND:
        own = _WIND
    else:
        own = {} if residential else _BUSINESS
    return own.get(step) or _ON_SITE.get(step, "netting")
