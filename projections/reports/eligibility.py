"""Projects that may not be entitled to their compensation, and how full each capped kind of capacity is."""

from collections.abc import Iterator
from typing import cast, get_args

from domain.docket import Docket
from domain.eligibility import Cap, caps, doubts, standby_doubts
from domain.facts import ProjectProfile, profile_on
from domain.money import exact_sum
from domain.programs.base import Breach
from domain.terms import Utility
from projections.reports.base import Report, Row, Scope
from projections.roster_view import load_docket


def _caps(scope: Scope) -> Iterator[tuple[Utility, Cap]]:
    view = scope.view
    for utility in get_args(Utility):
        own = [p for name, p in view.projects.items() if view.utilities[name] == utility and p.eligible_on <= scope.on]
        if own:
            tariff = view.tariff(utility)
            yield from ((utility, cap) for _, cap in sorted(caps(own, tariff, tariff.on(scope.on)).items()))


def ineligible(scope: Scope) -> Iterator[tuple[ProjectProfile, Breach]]:
    view = scope.view
    projects = [p for name, p in view.projects.items() if scope.takes_project(name) and p.eligible_on <= scope.on]
    hosts = view.profiles(project.host_account for project in projects)
    for project in projects:
        tariff, history = view.tariff_of(project.project), hosts[project.host_account]
        found = list(doubts(project, profile_on(history, project.day), tariff.on(project.eligible_on)))
        if any(tariff.on(row.day).is_standby(row.service_class) for row in history):  # few need their docket
            found += standby_doubts(cast(Docket, load_docket(view, project.project)), history, scope.on)
        yield from ((project, Breach(tariff.cite(rule), cause)) for rule, cause in found)
    for _, cap in _caps(scope):
        full = f"{cap.name} was full, at {cap.most_kw or 0:,f} kW, before it became eligible"
        yield from ((p, Breach(cap.rule, full)) for p in cap.beyond() if scope.takes_project(p.project))


def _tranches(scope: Scope) -> Iterator[Row]:
    for utility, cap in _caps(scope):
        if scope.projects is None or any(project.project in scope.projects for project in cap.projects):
            used_kw = exact_sum(project.ac_kw for project in cap.projects)
            yield (utility, cap.name, len(cap.projects), used_kw, cap.most_kw, cap.rule)


REPORTS = (Report("tranches", ("utility", "tranche", "projects", "used_kw", "cap_kw", "rule"), _tranches),)
