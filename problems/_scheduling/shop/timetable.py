"""The timetable of an order in a shop, and what charts show beside it."""

from collections.abc import Hashable, Sequence

from meanopt.problems._plan.details import MachineTime, WorkDetails
from meanopt.problems._scheduling.shop.deadlines import is_after
from meanopt.problems._scheduling.shop.model import ShopModel
from meanopt.problems._timetable import Visit


def shop_visits(
    shop: ShopModel, order: Sequence[int], jobs: Sequence[Hashable], machines: Sequence[Hashable]
) -> list[Visit]:
    """A visit for each option, with these names. A job's lateness stands beside the operation that ends it."""
    visits, last_of_job = [], dict[int, int]()
    for slot, (option, times) in enumerate(zip(order, shop.timed(order), strict=True)):
        operation = shop.operation[option]
        job = int(shop.job[operation])
        visits.append(
            Visit(option, jobs[job], machines[shop.machine[option]], None, times.start, times.end, None)
        )
        if shop.is_last[operation] and times.end >= visits[last_of_job.get(job, slot)].end:
            last_of_job[job] = slot
    for job, slot in last_of_job.items():
        visits[slot] = visits[slot]._replace(lateness=shop.targets.lateness(job, visits[slot].end))
    return visits


def work_details(shops: Sequence[tuple[ShopModel, Sequence[int], Sequence[Hashable]]]) -> WorkDetails:
    """The details of the work in some shops, each with its order and its machines' names."""
    setups, closed, overruns, fixed, until = [], [], [], set(), 0.0
    for shop, order, machines in shops:
        for option, times in zip(order, shop.timed(order), strict=True):
            until = max(until, times.end)
            name, limit = machines[shop.machine[option]], shop.availability[shop.machine[option]].until
            if times.setup_start < times.setup_end:
                setups.append(MachineTime(name, times.setup_start, times.setup_end, option))
            if is_after(times.end, limit):
                overruns.append(MachineTime(name, limit, times.end, option))
            if shop.data.is_fixed[option]:
                fixed.add(option)
    for shop, _, machines in shops:
        for name, availability in zip(machines, shop.availability, strict=True):
            closed += [MachineTime(name, start, end) for start, end in availability.closed(until)]
    return WorkDetails(setups=setups, closed=closed, overruns=overruns, fixed=fixed)
