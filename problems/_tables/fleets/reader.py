"""Builds a `Fleet` from its stops, its options and any table of vehicles."""

from typing import Any

import attrs
import numpy as np

from meanopt import InputError
from meanopt.problems._routing.fleet import Fleet, notes_on
from meanopt.problems._routing.fleet_objectives import OBJECTIVES, fleet_objective
from meanopt.problems._routing.vehicle import Vehicle
from meanopt.problems._source.option_tables import names_a_table
from meanopt.problems._source.option_values import budget_of, reload_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.fleets.done import done_by_column, done_by_earlier_plan, done_rows
from meanopt.problems._tables.fleets.links import LinkReader
from meanopt.problems._tables.fleets.listed_vehicles import (
    default_vehicles,
    vehicles_of_option,
    vehicles_of_table,
)
from meanopt.problems._tables.fleets.loads import (
    Capacity,
    Loads,
    capacities_of_vehicles,
    option_capacities,
    read_loads,
)
from meanopt.problems._tables.fleets.shipments import pickup_rows, shipment_pairs, shipments_of
from meanopt.problems._tables.fleets.vehicle_table import VehicleTable
from meanopt.problems._tables.problems.stops import read_stops

_NO_COSTS: dict[str, Any] = {"fixed_cost": 0, "distance_cost": None, "hourly_cost": 0}


class _FleetReader:
    """Gathers `Fleet`'s arguments step by step. `vehicles` has one entry for each row of their table, if any."""

    def __init__(self, source: InternalSource) -> None:
        self._source, given = source, source.options.given
        self._objective = fleet_objective(source.option("objective") or "distance")
        self._vehicle_table = VehicleTable(source) if names_a_table(source, given.get("vehicles")) else None
        reload = reload_of(source)
        needs_times = bool(reload) or OBJECTIVES[self._objective].is_time or "hours" in given
        self._stops = stops = read_stops(
            source, is_fleet=True, needs_times=needs_times, vehicles=self._vehicle_table
        )
        self._arguments: dict[str, Any] = stops.arguments | {
            "reload": reload,
            "no_return": bool(source.option("no_return")),
            "optional": bool(source.option("optional")),
            "budget": budget_of(source),
            "objective": self._objective,
        }
        self._is_finished = False
        self._idle = self._vehicle_table.idle if self._vehicle_table else set()
        if self._vehicle_table is None:
            self._vehicles = vehicles_of_option(source, stops) or []
        else:
            rows, self._arguments["unit"] = self._vehicle_table.fields(stops.arguments["unit"])
            self._vehicles = vehicles_of_table(stops, self._vehicle_table, rows)

    def _capacities(self) -> list[Capacity]:
        names = [vehicle.name for vehicle in self._vehicles]
        capacities = option_capacities(self._source, self._stops.table, names)
        listed = (
            self._vehicle_table.capacities()
            if self._vehicle_table
            else capacities_of_vehicles([vehicle.capacity for vehicle in self._vehicles])
        )
        self._vehicles = [attrs.evolve(vehicle, capacity=None) for vehicle in self._vehicles]
        if capacities and listed:
            raise InputError(
                "Both --capacity and the vehicles' table say what a vehicle holds; drop one of them."
            )
        if (capacities or listed) and self._stops.table is None:
            raise InputError(
                "A capacity needs a table of stops with a column demand; give the matrix with --travel."
            )
        return capacities or listed

    def _ask_for_depot(self, table: Table, loads: Loads, pairs: list[tuple[int, int]]) -> None:
        """A first row with a load is a customer, so the table has no depot."""
        by_load = [*loads.demand.values(), *loads.pickup.values()]
        amount = max((by_stop[0] for by_stop in by_load), default=0)
        if not loads.capacity and table.has("demand"):  # The capacity is being asked for too.
            amount = np.nan_to_num(table.numbers_in(table.candidates("demand")[0])[0])
        is_shipped = any(0 in pair for pair in pairs)
        if self._stops.assumes_depot and (amount or is_shipped):
            fault = "belongs to a shipment" if is_shipped else f"has the demand {amount:g}"
            remedy = "" if is_shipped else ", name its row with --start, or make that demand 0"
            self._source.findings.ask(
                f"No row is marked as the depot, and the first, {table.describe_line(0)}, {fault}; give the depot's "
                f"coordinates with --depot{remedy}."
            )

    def _read_loads(self, table: Table, capacities: list[Capacity]) -> None:
        depots, pickups = self._stops.all_depots, pickup_rows(table)
        pairs = shipment_pairs(table, pickups, depots)
        loads = read_loads(table, capacities, self._vehicle_table is not None)
        self._ask_for_depot(table, loads, pairs)
        self._arguments["shipments"] = shipments_of(table, loads, pickups, pairs)
        self._arguments |= {"demand": loads.demand or None, "pickup": loads.pickup or None}
        capacity: Any = loads.capacity.get(None, loads.capacity or None)
        if isinstance(capacity, dict) and (
            lists := {name: own for name, own in capacity.items() if isinstance(own, list)}
        ):
            capacity = [
                capacity | dict(zip(lists, amounts, strict=True))
                for amounts in zip(*lists.values(), strict=True)
            ]
        if isinstance(capacity, list):
            capacity = [own for row, own in enumerate(capacity) if row not in self._idle]
        self._arguments["capacity"] = capacity

    def _read_links(self, table: Table) -> None:
        links = LinkReader(
            table,
            self._vehicles,
            self._vehicle_table.table if self._vehicle_table else None,
            self._idle,
            self._stops.all_depots,
            self._stops.idle_depots,
        ).read()
        pairs = zip(self._vehicles, links.vehicle_skills, strict=True)
        self._vehicles = [attrs.evolve(vehicle, skills=skills) for vehicle, skills in pairs]
        self._arguments |= {"skill": links.needed_skills, "served_by": links.served_by}

    def _with_costs_for_objective(self, vehicles: list[Vehicle]) -> list[Vehicle]:
        """The vehicles, without their own costs if an objective other than `cost` is named. The user is told."""
        if not any(getattr(vehicle, field) for vehicle in vehicles for field in _NO_COSTS):
            return vehicles
        if self._source.options.given.get("objective", "cost") != "cost":
            self._source.findings.notice(
                f"The objective is {self._objective}, so the vehicles' costs are not used."
            )
            return [attrs.evolve(vehicle, **_NO_COSTS) for vehicle in vehicles]
        lacks_rate = any(vehicle.distance_cost is None and not vehicle.hourly_cost for vehicle in vehicles)
        default_rate = ", with 1 for a unit of distance where none is given" if lacks_rate else ""
        self._source.note(f"a plan costs what its vehicles cost to run{default_rate}")
        return vehicles

    def _notice_scores(self, table: Table) -> None:
        if table.has("score") and self._arguments["optional"]:
            self._source.findings.notice(
                "With --optional every stop counts the same, and the scores are not used."
            )
        elif table.has("score") and self._arguments["budget"] is not None:
            self._source.findings.notice("With loads, every stop is served, and the scores are not used.")

    def _ask_for_vehicle_count(self, vehicles: list[Vehicle]) -> None:
        if OBJECTIVES[self._objective].combine == "max" and any(
            vehicle.count is None for vehicle in vehicles
        ):
            is_one_depot = self._vehicle_table is None and len(self._stops.depots) == 1
            remedy = "as with --vehicles 3" if is_one_depot else "as counts in a table for --vehicles"
            self._source.findings.ask(
                f"The objective {self._objective} needs the number of vehicles, {remedy}."
            )

    def _finish_tables(self) -> None:
        """Note how the tables were read, on the first call only, and raise any questions about them."""
        if self._is_finished:
            self._source.findings.raise_questions()
            return
        self._is_finished = True
        if self._vehicle_table is not None:
            self._vehicle_table.finish()
        no_return, shipments = self._arguments["no_return"], self._arguments.get("shipments")
        summary = "routes that end at their last stop" if no_return else "round trips from a depot"
        if shipments:
            summary += f", with {len(shipments)} shipments"
        self._stops.finish(self._source, summary)

    def _notice_depots_as_stops(self, fleet: Fleet) -> None:
        """Where the row of an unused depot could not be dropped, as from a matrix, it is a stop like any other."""
        ends = {end for lane in fleet.lanes for end in (lane.start, lane.end)}
        for depot in sorted(self._stops.all_depots - ends):
            name = repr(fleet.labels[depot]) if fleet.labels else f"at stop {depot}"
            self._source.findings.notice(
                f"No vehicle uses the depot {name}, so it is served as a stop; delete it if it is not to be."
            )

    def fleet(self) -> Fleet:
        source, stops, table, arguments = self._source, self._stops, self._stops.table, self._arguments
        capacities = self._capacities()
        # Demands count even without a capacity, which is then being asked for.
        has_loads = bool(capacities) or (table is not None and table.has("demand"))
        is_unlimited = has_loads or source.options.kind_given or self._objective == "vehicles"
        is_default = not self._vehicles and is_unlimited and len(stops.depots) == 1
        self._vehicles = self._vehicles or default_vehicles(source, stops, is_unlimited)
        done = []
        if table is not None:
            self._read_loads(table, capacities)
            done = done_rows(table, stops.all_depots)
            self._read_links(table)
            self._notice_scores(table)
        available = [vehicle for row, vehicle in enumerate(self._vehicles) if row not in self._idle]
        self._ask_for_vehicle_count(available)
        vehicles = None if is_default else self._with_costs_for_objective(available)
        by_vehicle: dict[Any, list[int]] = {}
        if table is not None and done:
            if stops.saved_calls or "initial" in source.options.given:
                # A plan can only be read against a problem, so that is built without the done stops first.
                self._finish_tables()
                by_vehicle = done_by_earlier_plan(
                    source, Fleet(stops.costs, vehicles, **arguments), done, stops.saved_calls
                )
            by_vehicle = done_by_column(table, done, arguments["served_by"], available, by_vehicle)
        self._finish_tables()
        fleet = Fleet(stops.costs, vehicles, done=by_vehicle, **arguments)
        for note in notes_on(fleet):
            source.note(note)
        self._notice_depots_as_stops(fleet)
        return fleet


def fleet_from_table(source: InternalSource) -> Fleet:
    """Vehicles that serve the stops between them."""
    return _FleetReader(source).fleet()
