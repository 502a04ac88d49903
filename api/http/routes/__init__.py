"""The operations under `/v1`. Billing's come first, since routes are tried in order."""

from api.http.routes import auditing, billing, cases, explaining, jobs, recording, reporting, statements

_MODULES = (billing, recording, jobs, reporting, explaining, statements, cases, auditing)
OPERATIONS = [route for module in _MODULES for route in module.api.routes]
