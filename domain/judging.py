"""Accepting or rejecting forms and requests, day by day (rulings: form-checks, switch)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from domain.calendar import DAY, END
from domain.decisions import RequestAccepted, RequestRejected, Verdict
from domain.docket import Docket, FormEntry, request_order
from domain.facts import POOLED, AccountProfile, AllocationForm, ProgramName, profile_on
from domain.programs import (
    PROGRAMS,
    buy_back,
    cbc,
    component_elections,
    elections,
    net_crediting,
    net_metering,
    pooled,
    remote_net_metering,
)
from domain.programs.base import Application, Breach
from domain.requests import Request, RequestName
from domain.words import some

_CHECKS: dict[RequestName, Callable[[Request, Docket], Iterator[Breach]]] = {
    "capacity_alternative": elections.check_capacity,
    "net_crediting": net_crediting.check_enrolment,
    "savings_rate": net_crediting.check_rate_change,
    "leave_net_crediting": net_crediting.check_leaving,
    **component_elections.CHECKS,
    **net_metering.CHECKS,
    **cbc.CHECKS,
    **pooled.CHECKS,
    **buy_back.CHECKS,
}
_VALUE_STACK_ONLY: dict[RequestName, str] = {
    "capacity_alternative": "26.B.6.ii",
    "new_components": "26.B.4.b",
    "import_netting": "26.B.7.v.c",
    "wholesale": "26.A.1.c",
    "csrp": "26.B.6.iv.d",
    "dlm": "26.B.6.iv.e",
    "disburse": "23.7.4.d",
}
_BUY_BACK_TOO: tuple[RequestName, ...] = ("capacity_alternative", "wholesale")
_ONLY_UNDER: dict[RequestName, tuple[ProgramName, ...]] = {
    "disburse": ("cdg", "remote_crediting"),
    "recertify": ("cdg", "remote_crediting", *POOLED),
}
# By the program that is being left, the rule that asks for a form with the switch.
_SWITCH_FORM: dict[ProgramName, str] = {"cdg": "23.12.a", "remote_crediting": "35.H.a", "remote_net_metering": "35.B.1"}


@dataclass
class _Filing:
    """A form under judgement."""

    form: AllocationForm
    program: ProgramName
    breaches: list[Breach]
    satellites: set[str]


class Judge:
    """Adds what it accepts to the dockets, so that each day is judged on the days before it."""

    def __init__(
        self,
        docket: Callable[[str], Docket | None],
        profiles: Callable[[Iterable[str]], Mapping[str, Sequence[AccountProfile]]],
        listed_by: Iterable[tuple[str, str]],
        hosts: Mapping[str, str],
        closures: Mapping[str, date],
    ) -> None:
        """`listed_by` is (account, project) for each project that may list one of the accounts."""
        self._find_docket = docket
        self._profiles = profiles
        self._hosts = hosts
        self._closures = closures
        self._listed_by: dict[str, set[str]] = defaultdict(set)
        self._rolls: dict[FormEntry | None, set[str]] = {}
        for account, project in listed_by:
            self._listed_by[account].add(project)

    def verdicts(self, received: Iterable[AllocationForm | Request]) -> Iterator[Verdict]:
        in_order = sorted(received, key=lambda fact: (fact.day, fact.project, fact.identity))
        for _, same_day in groupby(in_order, key=lambda fact: fact.day):
            facts = list(same_day)
            requests = sorted((fact for fact in facts if isinstance(fact, Request)), key=request_order)
            switches = {request.project: request for request in requests if request.request == "switch"}
            forms = [fact for fact in facts if isinstance(fact, AllocationForm)]
            yield from self._judge_forms([form for form in forms if form.kind == "regular"], switches)
            yield from map(self._judge_request, requests)
            yield from self._judge_forms([form for form in forms if form.kind == "annual"], {})

    def _docket(self, project: str) -> Docket:
        docket = self._find_docket(project)
        if docket is None:
            raise LookupError(f"project {project} is not on file")
        return docket

    def _judge_forms(self, forms: list[AllocationForm], switches: Mapping[str, Request]) -> Iterator[Verdict]:
        filings = {form.project: self._file(form, switches.get(form.project)) for form in forms}
        # Forms of one day stand together, so that two hosts can swap members. A rejection can undo a
        # release that another form counted on, so go round until none is added.
        standing = {project: filing for project, filing in filings.items() if not filing.breaches}
        count = -1
        while count != len(standing):
            count = len(standing)
            for project, filing in list(standing.items()):
                filing.breaches += self._check_hosts(filing, standing)
                if filing.breaches:
                    del standing[project]
        for filing in filings.values():
            form = filing.form
            if not filing.breaches:
                self._docket(form.project).add_form(FormEntry(form.received_on, form.kind, form.ref))
            yield _verdict(form, self._docket(form.project), filing.program, filing.breaches)

    def _file(self, form: AllocationForm, switch: Request | None) -> _Filing:
        docket, day = self._docket(form.project), form.received_on
        program = docket.program_asked(day)
        if switch and not any(elections.check_switch(switch, docket)):
            program = switch.program
        host = docket.project.host_account
        last, profiles = docket.latest(day - DAY), self._profiles({host, *(account for account, _ in form.shares)})
        application = Application(
            form=form,
            project=docket.project,
            terms=docket.tariff.on(day),
            host=profile_on(profiles[host], day),
            accounts={account: profile_on(profiles[account], day) for account, _ in form.shares},
            last_form_on=last.received_on if last else None,
            forms_before=sum(entry.received_on < day for entry in docket.regular),
            net_metered=docket.compensation_asked(day) != "value_stack" and program == docket.project.program,
        )
        satellites = set(application.accounts) - {host}
        for account in satellites:
            self._listed_by[account].add(form.project)
        return _Filing(form, program, list(PROGRAMS[program].check_form(application)), satellites)

    def _check_hosts(self, filing: _Filing, standing: Mapping[str, _Filing]) -> Iterator[Breach]:
        """A satellite is under one program. A CDG satellite has one host, and is no host itself."""
        project, cdg = filing.form.project, filing.program == "cdg"
        taken, hosts = defaultdict(list), defaultdict(list)
        for account in sorted(filing.satellites):
            for other in sorted(self._listed_by[account] - {project}):
                program = self._claim(other, account, filing, standing)
                if program == filing.program and not cdg:
                    hosts[account].append(other)
                elif program:
                    mixed = "35.A.4" if "remote_crediting" in (program, filing.program) else "23.4.c"
                    taken["23.4.a" if program == filing.program else mixed].append(f"{account} (project {other})")
        for rule, accounts in taken.items():
            yield Breach(rule, f"already a satellite of another host: {some(accounts)}")
        generators = self._generators(filing)
        if cdg and generators:
            yield Breach("23.4.c", f"the host of a project cannot be a CDG satellite: {some(sorted(generators))}")
        if filing.program == "remote_net_metering":
            for account in sorted(filing.satellites):
                serving = [self._docket(name) for name in (project, *hosts[account])]
                yield from remote_net_metering.check_satellite(
                    account, serving, generators.get(account), filing.form.day
                )

    def _generators(self, filing: _Filing) -> dict[str, Docket]:
        """The satellites' own projects on the form's day (23.3.e.v), or at its host's interconnection if later."""
        day = max(filing.form.day, self._docket(filing.form.project).project.interconnected_on)
        hosted = {account: self._docket(self._hosts[account]) for account in filing.satellites & self._hosts.keys()}
        return {account: own for account, own in hosted.items() if own.project.day <= day <= _last_day(own)}

    def _claim(self, other: str, account: str, filing: _Filing, standing: Mapping[str, _Filing]) -> ProgramName | None:
        """The program under which project `other` has the account on the filing's day."""
        docket, day = self._find_docket(other), filing.form.received_on
        if docket is None or min(docket.term_last_day, self._closures.get(docket.project.host_account, END)) <= day:
            return None
        if docket.opening and docket.opening.one("host_closed") and docket.opening.day <= day:
            return None
        entry = docket.latest(day)
        if entry not in self._rolls:
            self._rolls[entry] = docket.satellites(entry)
        member = account in self._rolls[entry]
        rival = standing.get(other) if filing.form.kind == "regular" else None
        if rival is None:
            return docket.program_asked(day) if member else None
        # Of two hosts that add one account on one day, the lower project id has it.
        return rival.program if account in rival.satellites and (member or other < filing.form.project) else None

    def _judge_request(self, request: Request) -> Verdict:
        docket, day = self._docket(request.project), request.received_on
        breaches: list[Breach] = []
        compensation, program = docket.compensation_asked(day), docket.program_asked(day)
        offered = compensation == "value_stack" or (compensation == "buy_back" and request.request in _BUY_BACK_TOO)
        if request.request in _ONLY_UNDER and program not in _ONLY_UNDER[request.request]:
            breaches.append(Breach("request-checks", f"{request.request} is for CDG and Remote Crediting"))
        elif request.request in _VALUE_STACK_ONLY and not offered:
            under = "under buy-back" if compensation == "buy_back" else "net-metered"
            cause = f"{request.request} is for the Value Stack, and the project is {under}"
            breaches.append(Breach(_VALUE_STACK_ONLY[request.request], cause))
        elif request.request == "switch":
            breaches += elections.check_switch(request, docket)
            form = docket.latest(day)
            if not breaches and (form is None or form.received_on != day):
                rule = _SWITCH_FORM[docket.unswitched(day)]
                breaches.append(Breach(rule, "no allocation form was accepted on the same day"))
        elif request.request == "anchor" and request.account:
            account = profile_on(self._profiles([request.account])[request.account], day)
            breaches += net_crediting.check_anchor(request, docket, account)
        elif request.request in _CHECKS:
            breaches += _CHECKS[request.request](request, docket)
        verdict = _verdict(request, docket, docket.program_asked(day), breaches)
        if not breaches:
            docket.add_request(request)
        return verdict


def _last_day(docket: Docket) -> date:
    """Buy-back has no fixed term, and ends on notice (SC5)."""
    return docket.term_last_day if docket.opt_in else min(docket.term_last_day, buy_back.last_day(docket))


def _verdict(fact: AllocationForm | Request, docket: Docket, program: ProgramName, breaches: list[Breach]) -> Verdict:
    request, account = (fact.request, fact.account) if isinstance(fact, Request) else ("allocation", None)
    accepted = RequestAccepted(
        project=fact.project, dated=fact.day, ref=fact.ref, request=request, account=account, program=program
    )
    if not breaches:
        return accepted
    return RequestRejected(
        **dict(accepted), breaches=tuple((docket.tariff.cite(rule), cause) for rule, cause in breaches)
    )
