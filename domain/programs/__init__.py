"""The programs under which a project's credit reaches bills."""

from domain.facts import ProgramName
from domain.programs.base import Program
from domain.programs.cdg import CDG
from domain.programs.on_site import ON_SITE
from domain.programs.pooled import REACH, SOLAR_FOR_ALL
from domain.programs.remote_crediting import REMOTE_CREDITING
from domain.programs.remote_net_metering import REMOTE_NET_METERING

PROGRAMS: dict[ProgramName, Program] = {
    program.name: program for program in (CDG, REMOTE_CREDITING, ON_SITE, REMOTE_NET_METERING, SOLAR_FOR_ALL, REACH)
}
