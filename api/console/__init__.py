"""The web console: pages rendered on the server, with no build step and nothing from outside."""

from api.console.pages import (
    accounts,
    adjustments,
    auditing,
    disputes,
    explanations,
    imports,
    jobs,
    overview,
    projects,
    reference,
    reports,
    signing,
)
from api.console.visit import problem_page

__all__ = ["ROUTES", "problem_page"]

_MODULES = (
    overview,
    accounts,
    projects,
    explanations,
    disputes,
    adjustments,
    imports,
    jobs,
    reports,
    auditing,
    signing,
    reference,
)
ROUTES = [route for module in _MODULES for route in module.pages.routes]
