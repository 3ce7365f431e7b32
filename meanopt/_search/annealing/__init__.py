"""Simulated annealing, shared by two engines (engine.py): one has the moves for orders, the other those for plans.

strategy.py divides the budget (budget.py) into *coolings* (cooling.py) of one Markov chain on each thread (chain.py,
annealer.py). It guesses a temperature from sampled moves (calibration.py), and corrects that by a pilot run (pilot.py).
A large budget goes to a pool of solutions that are crossed with each other (pool.py). Within a cooling, the engine's
kernel learns which moves pay (operators.py).

All amounts of work are in *periods*, an engine's smallest unit of search. tuning.py has the driver's settings.
"""
