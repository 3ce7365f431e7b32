# %% assembly
import meanopt as mo
from meanopt.problems import JobShop, Machine, Operation

machines = [Machine("laser", group="cutting"), Machine("saw", group="cutting", free=1), "welder", "paint"]
operations = [
    Operation("rack", "cutting", 3, step="legs"),
    Operation("rack", {"laser": 2, "saw": 5}, step="top", after=[]),
    Operation("rack", "welder", 4, after=["legs", "top"], operator="Ben"),
    Operation("gate", "welder", 3, operator="Ana", fixed_start=-1),  # It began an hour ago.
    Operation("gate", "paint", 2, operator=["Ana", "Ben"]),
]
shop = JobShop(operations, machines=machines, unit="hours")
result = mo.solve(shop)
for label, visit in zip(result.labels, shop.timetable(result.order), strict=True):
    print(f"{label:<24}{visit.start:>3} to {visit.end}")
