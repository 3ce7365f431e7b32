# %% fleet
import csv

import meanopt as mo
from meanopt.problems import Fleet, Vehicle

with open("deliveries-mixed.csv", encoding="utf-8") as file:
    _, *rows = csv.reader(file)
names, lat, lon, trays, opens, closes, minutes, empties, needs = zip(*rows, strict=True)
places = [(float(a), float(b)) for a, b in zip(lat, lon, strict=True)]

fleet = Fleet(
    mo.Adjacent.from_points(places, "great-circle"),
    [
        Vehicle(
            "Van", count=2, capacity=24, earliest="06:00", latest="13:00", fixed_cost=25, distance_cost=0.45
        ),
        Vehicle(
            "Chiller",
            capacity=16,
            earliest="06:30",
            latest="12:00",
            skills="chilled",
            fixed_cost=40,
            distance_cost=0.6,
        ),
    ],
    demand=[int(count) for count in trays],
    pickup=[int(count) for count in empties],
    skill=needs,
    hours="06:00-09:00, 09:15-13:00",
    reload=15,
    earliest=opens,
    latest=closes,
    service=[int(stay) for stay in minutes],
    unit="minutes",
    speed=40,
    labels=names,
)
print(mo.solve(fleet))


# %% plus
def fresh_bread(state, prev, stop):
    state.deliveries += stop > 0
    return 0, int(stop > 0 and state.deliveries > 4)


strict = fleet.plus(mo.Stepwise(fresh_bread, fleet.n, {"deliveries": 0}))
print(mo.solve(strict))
