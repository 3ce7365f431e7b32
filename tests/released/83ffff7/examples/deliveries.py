# %% fleet
import csv

import meanopt as mo
from meanopt.problems import Fleet

with open("deliveries.csv", encoding="utf-8") as file:
    _, *rows = csv.reader(file)
names, lat, lon, trays, opens, closes, minutes = zip(*rows, strict=True)
places = [(float(a), float(b)) for a, b in zip(lat, lon, strict=True)]

fleet = Fleet(
    mo.Adjacent.from_points(places, "great-circle"),
    ["Large van", "Small van"],
    capacity=[36, 18],
    demand=[int(count) for count in trays],
    earliest=opens,
    latest=closes,
    service=[int(stay) for stay in minutes],
    unit="minutes",
    speed=40,
    optional=dict.fromkeys(names[1:], 30),
    labels=names,
)
print(mo.solve(fleet))
