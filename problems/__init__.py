"""The bundled problems, and the readers of their files. They import only public names of the core."""

import importlib as _importlib
import typing as _typing

__all__ = [
    "TSP",
    "Fleet",
    "FlowShop",
    "JobShop",
    "Latency",
    "Machine",
    "OpenPath",
    "Operation",
    "Orienteering",
    "ParallelMachines",
    "QuadraticAssignment",
    "Ranking",
    "SequentialOrdering",
    "SingleMachine",
    "Source",
    "TimeWindows",
    "Vehicle",
    "Visit",
    "kinds",
    "read",
    "read_sol",
    "read_tour",
    "write",
    "write_sol",
    "write_tour",
]

# Each name is imported from its module on first use, so that a program loads only the problems that it solves.
_MODULES = {
    "TSP": "_routing.tsp",
    "Fleet": "_routing.fleet",
    "FlowShop": "_scheduling.flow_shop",
    "JobShop": "_scheduling.job_shop",
    "Latency": "_routing.latency",
    "Machine": "_scheduling.machine",
    "OpenPath": "_routing.open_path",
    "Operation": "_scheduling.operation",
    "Orienteering": "_routing.orienteering",
    "ParallelMachines": "_scheduling.parallel_machines",
    "QuadraticAssignment": "_ordering.quadratic_assignment",
    "Ranking": "_ordering.ranking",
    "SequentialOrdering": "_routing.sequential_ordering",
    "SingleMachine": "_scheduling.single_machine",
    "Source": "_source.source",
    "TimeWindows": "_routing.time_windows",
    "Vehicle": "_routing.vehicle",
    "Visit": "_timetable",
    "kinds": "_read",
    "read": "_read",
    "read_sol": "_formats.solutions",
    "read_tour": "_formats.tours",
    "write": "_write",
    "write_sol": "_formats.solutions",
    "write_tour": "_formats.tours",
}

if _typing.TYPE_CHECKING:
    from meanopt.problems._formats.solutions import read_sol, write_sol
    from meanopt.problems._formats.tours import read_tour, write_tour
    from meanopt.problems._ordering.quadratic_assignment import QuadraticAssignment
    from meanopt.problems._ordering.ranking import Ranking
    from meanopt.problems._read import kinds, read
    from meanopt.problems._routing.fleet import Fleet
    from meanopt.problems._routing.latency import Latency
    from meanopt.problems._routing.open_path import OpenPath
    from meanopt.problems._routing.orienteering import Orienteering
    from meanopt.problems._routing.sequential_ordering import SequentialOrdering
    from meanopt.problems._routing.time_windows import TimeWindows
    from meanopt.problems._routing.tsp import TSP
    from meanopt.problems._routing.vehicle import Vehicle
    from meanopt.problems._scheduling.flow_shop import FlowShop
    from meanopt.problems._scheduling.job_shop import JobShop
    from meanopt.problems._scheduling.machine import Machine
    from meanopt.problems._scheduling.operation import Operation
    from meanopt.problems._scheduling.parallel_machines import ParallelMachines
    from meanopt.problems._scheduling.single_machine import SingleMachine
    from meanopt.problems._source.source import Source
    from meanopt.problems._timetable import Visit
    from meanopt.problems._write import write
else:  # A type checker that saw this function would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
