"""The programs under which a project's credit reaches other accounts."""

from domain.facts import ProgramName
from domain.programs.base import Program
from domain.programs.cdg import CDG
from domain.programs.remote_crediting import REMOTE_CREDITING

PROGRAMS: dict[ProgramName, Program] = {program.name: program for program in (CDG, REMOTE_CREDITING)}
