"""Tells schemathesis of the one limit that the files do not state: integers have 64 bits."""

import json
import re

import schemathesis
from schemathesis.openapi.checks import RejectedPositiveData


@schemathesis.hook
def filter_failure(context, failure, case, response):
    """Keeps every failure but a 400 that names the limit, for a request that does go beyond it."""
    if not isinstance(failure, RejectedPositiveData) or response.status_code != 400:
        return True
    sent = json.dumps([case.path_parameters, case.query, case.body], default=str)
    is_beyond = any(not -(2**63) <= int(number) < 2**63 for number in re.findall(r"-?\d+", sent))
    return not (is_beyond and "fits in 64 bits" in response.text)
