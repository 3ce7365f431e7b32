"""What a run of the command gave."""

import csv
import json
from typing import NamedTuple

import pytest


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def rows(path, **options):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines(), **options))
