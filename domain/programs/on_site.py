"""An on-site project: its credit stays on its own account (26.B.7.iv.2.a)."""

from collections.abc import Iterator

from domain.programs.base import Application, Breach, Program, Rules


def check_form(_: Application) -> Iterator[Breach]:
    yield Breach("26.B.7.iv.2.a", "an on-site project has no satellites")


ON_SITE = Program(
    name="on_site",
    check_form=check_form,
    community=False,
    rules=Rules(
        share="26.B.7.iv.2.a",
        disbursement="26.B.7.iv.2.a",
        applied="26.B.7.iv.2",
        removal="26.B.7.iv.2.a",
        closure="26.B.8.c",
        host_closed="26.B.8.c",
        term_ended="26.B.9",
    ),
)
