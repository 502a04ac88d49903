"""Which projects each compensation is open to: sizes, technologies, dates and the utility's caps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from domain.docket import Docket
from domain.facts import POOLED, AccountProfile, ProjectProfile, profile_on
from domain.programs.base import Breach
from domain.programs.net_metering_rules import WIND
from domain.terms import Tariff, Terms

# 26.B.1.a.ii and iii: outside the net metering statutes.
VALUE_STACK_ONLY = frozenset({"geothermal", "tidal", "biogas", "biomass", "storage"})


def _size_rule(project: ProjectProfile) -> str:
    return "13.D.1.B.1" if project.technology in WIND else "13.D.1.A.1"


def impossible(project: ProjectProfile, terms: Terms) -> Iterator[tuple[str, Breach]]:
    """(column, breach) for a row that no rule provides for, whoever the customer is."""
    if project.compensation == "buy_back":  # of any size
        yield from [("program", Breach("SC5", "buy-back is on_site"))] * (project.program != "on_site")
        return
    yield from _impossible_in_a_pool(project, terms) if project.program in POOLED else ()
    for column in ("bus", "rate_class", "contract_kw", "standby_kw", "non_wires_on"):
        yield from [(column, Breach("SC5", "it is for buy-back, so leave it blank"))] * bool(getattr(project, column))
    yield from _impossible_size_or_kind(project, terms)


def _impossible_in_a_pool(project: ProjectProfile, terms: Terms) -> Iterator[tuple[str, Breach]]:
    reach = project.program == "reach"
    rule, start = ("40.b.i.1", terms.reach_from) if reach else ("39.b.i", terms.solar_for_all_from)
    if project.compensation != "value_stack":
        yield "compensation", Breach(rule, "a pooled project is under the Value Stack")
    if not reach and project.technology not in ("solar", "storage"):
        yield "technology", Breach("39.b.iii", "Solar for All takes solar and storage")
    if project.interconnected_on < start:
        yield "interconnected_on", Breach(rule, f"it was already operating when the program opened, on {start}")
    for column in ("mtc_tranche", "community_credit_tranche"):
        if getattr(project, column) and (reach or project.eligible_on >= start):
            yield column, Breach(rule, "the project forgoes that credit")


def _impossible_size_or_kind(project: ProjectProfile, terms: Terms) -> Iterator[tuple[str, Breach]]:
    stack, technology = project.compensation == "value_stack", project.technology
    most, rule = (terms.value_stack_kw, "26.B.1.a") if stack else (terms.net_metering_kw, _size_rule(project))
    if technology == "micro_chp":
        most, rule = terms.micro_chp_kw, "26.B.1.a.i"
    if project.ac_kw > most:
        yield "ac_kw", Breach(rule, f"the most for {technology} under {project.compensation} is {most:,f} kW")
    if technology == "micro_chp" and not stack and project.ac_kw < 1:
        yield "ac_kw", Breach("13.D.1.A.1.d", "the least for net-metered micro_chp is 1 kW")
    if technology == "micro_chp" and project.program != "on_site":
        yield "program", Breach("26.B.1.a.i", "micro-CHP serves only the home that it is in")
    if technology in VALUE_STACK_ONLY and not stack:
        yield "compensation", Breach("26.B.1.a", f"{technology} is credited only under the Value Stack")
    if technology in VALUE_STACK_ONLY and project.mtc_tranche:
        yield "mtc_tranche", Breach("26.B.6.vi.b", f"{technology} earns no MTC")
    if project.program == "remote_crediting" and not stack:
        yield "compensation", Breach("35.D.1", "Remote Crediting is under the Value Stack")
    if technology == "storage" and project.storage_option:
        yield "storage_option", Breach("26.B.7.v.c", "the options are for storage that is paired with a generator")
    if project.monetary is not None and project.program != "remote_net_metering":
        yield "monetary", Breach("28.C.6", "it is for Remote Net Metering, so leave it blank")


def home_limit_kw(project: ProjectProfile, terms: Terms) -> Decimal:
    """13.D.1.A.1 and B.1."""
    farms = {"solar": terms.farm_solar_kw, "farm_wind": terms.farm_wind_kw, "farm_waste": terms.net_metering_kw}
    if project.on_a_farm and project.technology in farms:
        return farms[project.technology]
    return terms.micro_chp_kw if project.technology == "fuel_cell" else terms.residential_kw


def doubts(project: ProjectProfile, host: AccountProfile, terms: Terms) -> Iterator[Breach]:
    """Where the project and its customer do not fit. A person decides, and credit goes on (ruling: eligibility)."""
    home, net_metered = terms.is_residential(host.service_class), project.net_metered
    if project.compensation == "buy_back":
        yield from [Breach("SC5", "the charges on file are RG&E's")] * (host.utility != "RGE")
    elif project.technology == "micro_chp" and not home:
        yield Breach("26.B.1.a.i", "micro-CHP is for residential customers")
    storing = (project.program, project.technology) == ("remote_net_metering", "storage")  # 28.B.1.h
    if home and project.program == "cdg":
        yield Breach("23.2", "a CDG host must be a non-residential customer")
    elif home and project.program not in ("on_site", *POOLED) and not (project.on_a_farm or storing):
        rule = "35.A.1" if project.program == "remote_crediting" else "28.B.1"
        yield Breach(rule, "a remote host must be a non-residential customer, or a farm")
    most = home_limit_kw(project, terms)
    if net_metered and (home or project.technology == "farm_wind") and project.ac_kw > most:
        yield Breach(_size_rule(project), f"{project.ac_kw:,f} kW is above its limit of {most:,f}")
    late = min(project.eligible_on, project.day) >= terms.phase_one_from
    by_cap_alone = project.technology in WIND and project.program == "on_site"  # 13.D.1.B.1
    if project.compensation == "grandfathered" and late and not by_cap_alone:
        yield Breach("13.D.1.A.2", f"grandfathered net metering closed before {terms.phase_one_from}")
    if project.compensation == "phase_one":
        yield from _phase_one_doubts(project, host, terms)


def standby_doubts(docket: Docket, history: Sequence[AccountProfile], today: date) -> Iterator[Breach]:
    """The host may have taken standby service, or switched, long after interconnection."""
    days = {docket.project.day, *(row.day for row in history), *(r.day for r in docket.requests("switch", "phase_one"))}
    for day in sorted(day for day in days if docket.project.day <= day <= max(today, docket.project.day)):
        standby = docket.tariff.on(day).is_standby(profile_on(history, day).service_class)
        if standby and docket.program_asked(day) == "remote_crediting":
            yield Breach("35.A.6", "a host on standby service cannot be in Remote Crediting")
            return
        if standby and docket.compensation_asked(day) == "phase_one" and day <= docket.term_last_day:
            yield Breach("26.A.3.b", "a customer on standby service belongs under the Value Stack")
            return


def _phase_one_doubts(project: ProjectProfile, host: AccountProfile, terms: Terms) -> Iterator[Breach]:
    early, large = project.eligible_on <= terms.phase_one_paid_by, not host.mass_market or host.hourly_pricing
    if project.technology in WIND and not terms.phase_one_wind:
        yield Breach("26.A.1.a", "the utility's Phase One does not take wind")
    if project.hybrid_option and (project.program != "on_site" or (large and not early)):
        rule = "40.A.2.b" if host.utility == "NYSEG" else "26.A.1.a"
        who = f"a mass-market customer, or was eligible by {terms.phase_one_paid_by}"
        yield Breach(rule, f"Phase One allows storage only where the project is on-site and serves {who}")
    if early:
        return
    late = f"it became eligible after {terms.phase_one_paid_by}"
    if project.program != "on_site":
        yield Breach("26.A.2.b.iv" if project.program == "cdg" else "26.A.2.b.iii", f"{late}, and is not on-site")
    elif large:
        output, usage = project.expected_annual_kwh, host.annual_kwh
        if project.ac_kw > terms.phase_one_small_kw:
            yield Breach("26.A.2.b.v", f"{late}, and is above {terms.phase_one_small_kw:,f} kW")
        elif output is not None and usage is not None and output > usage:
            yield Breach("26.A.2.b.v", f"{late}, and would generate more than the customer uses")


class Cap(NamedTuple):
    """One utility's capacity of a kind, filled in the order of eligibility."""

    name: str
    rule: str
    most_kw: Decimal | None
    projects: list[ProjectProfile]

    def beyond(self) -> Iterator[ProjectProfile]:
        """The project that crosses the line is in whole (26.A.2.b.iv)."""
        used = Decimal(0)
        for project in self.projects:
            if self.most_kw is not None and used >= self.most_kw:
                yield project
            used += project.ac_kw


def _capped_as(project: ProjectProfile, terms: Terms) -> Iterator[tuple[str, str, Decimal | None]]:
    if tranche := project.community_credit_tranche:
        most = terms.community_credit_kw if tranche == "1" else None
        yield f"Community Credit Tranche {tranche}", "26.B.6.vii.a", most
    if project.mtc_tranche:
        yield f"MTC Tranche {project.mtc_tranche}", "26.B.6.vi", None
    if (project.program, project.compensation) == ("cdg", "phase_one"):
        yield "Phase One CDG", "26.A.2.b.iv", terms.phase_one_cdg_kw
    if project.compensation == "grandfathered" and project.technology in WIND:
        yield "Grandfathered wind", "13.D.1.B.1", terms.grandfathered_wind_kw
    elif project.compensation == "grandfathered":
        yield "Grandfathered net metering", "13.D.1.A.1", terms.grandfathered_kw


def caps(projects: Iterable[ProjectProfile], tariff: Tariff, terms: Terms) -> Mapping[str, Cap]:
    found: dict[str, Cap] = {}
    for project in sorted(projects, key=lambda project: (project.eligible_on, project.project)):
        for name, rule, most_kw in _capped_as(project, terms):
            found.setdefault(name, Cap(name, tariff.cite(rule), most_kw, [])).projects.append(project)
    return found
