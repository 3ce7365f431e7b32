"""What a run of the command gave, and the small inputs that its tests share."""

import csv
import json
from typing import NamedTuple

import pytest

# Their names are those that a spreadsheet, a terminal, XML or matplotlib would not take as plain text.
JOBS = """job,code,duration (h),due date
=1+1,007,20,2027-03-05
#N/A,008,6,2027-03-06
$\\bad$,009,30,2027-03-04
[red],010,12,2027-03-05
E,011,10,2027-03-04
"""
NOW = ["--now", "2027-03-04T00:00"]
HOURS = ["--hours", "Mon-Fri 08:00-16:00"]
STOPS = """name,lat,lon,demand,opens,closes,service (min)
Depot,-17,179.5,0,8:00,20:00,0
<b>&amp;,-17.2,-179.8,4,9:00,12:00,10
=cmd,-16.8,179.9,5,8:00,10:00,10
Ré,-17.1,179.2,6,8:00,20:00,10
"""
VANS = ["--capacity", 10, "--speed", 60]
LINKED = "job,duration,after\nA,3,\nB,2,A\nC,2,A\nD,1,\n"
OPERATIONS = "job,machine,duration\nA,saw,3\nB,mill,4\nA,mill,2\nB,saw,1\n"


class Ran(NamedTuple):
    status: int  # The exit status.
    out: str  # Standard output.
    err: str  # Standard error.

    @property
    def json(self):
        """The output as strict JSON, which has no NaN or Infinity."""
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def rows(path, **options):
    """The cells of a CSV file. `options` are those of `csv.reader`."""
    return list(csv.reader(path.read_text("utf-8-sig").splitlines(), **options))
