# %% songs
import numpy as np

import meanopt as mo

rng = np.random.default_rng(3)
n = 24
tempo = rng.integers(80, 150, n)
energy = rng.uniform(0, 1, n)
minutes = rng.uniform(2.5, 5, n)
artist = np.arange(n) % 8

jumps = mo.Adjacent(abs(tempo[:, None] - tempo))
smooth = mo.solve(mo.Problem(jumps))
print(tempo[smooth.order])

# %% sum
wanted = np.sin(np.linspace(0, np.pi, n))
arc = mo.Position(abs(energy[:, None] - wanted))
shaped = mo.solve(mo.Problem(jumps + 40 * arc))
print(energy[shaped.order].round(1))


# %% stepwise
def off_the_arc(state, prev, song, energy, minutes, total):
    middle = state.clock + minutes[song] / 2
    state.clock += minutes[song]
    return abs(energy[song] - np.sin(np.pi * middle / total))


timed = mo.Stepwise(off_the_arc, n, {"clock": 0.0}, (energy, minutes, minutes.sum()))
by_clock = mo.solve(mo.Problem(jumps + 40 * timed))
print(f"{by_clock.cost:.1f}, against {by_clock.mean:.1f} for a shuffle")


# %% constraints
def too_soon(state, prev, song, artist, minutes):
    rest = state.now - state.last_heard[artist[song]]
    state.now += minutes[song]
    state.last_heard[artist[song]] = state.now
    return 0, 15 - rest


variety = mo.Stepwise(too_soon, n, {"now": 0.0, "last_heard": [-15.0] * 8}, (artist, minutes))
problem = mo.Problem(jumps + 40 * timed + variety, start=0, precedences=[(5, 6)])
final = mo.solve(problem)
print("feasible:", final.feasible, " artists:", artist[final.order])

# %% trace
for row in problem.trace(final.order)[:4]:
    print(f"song {row['item']:2} ends at {row['clock']:4.1f} and costs {row['cost']:4.1f}")

# %% plot
from matplotlib.figure import Figure

figure = Figure(figsize=(8, 4.5), layout="constrained")
top, bottom = figure.subplots(2, sharex=True)
for name, result in [("jumps alone", smooth), ("all three terms", final)]:
    ends = minutes[result.order].cumsum()
    top.plot(ends, energy[result.order], "o-", label=name)
    bottom.plot(ends, tempo[result.order], "o-")
top.set(ylabel="energy")
bottom.set(xlabel="minutes", ylabel="tempo")
figure.legend(loc="outside upper center", ncols=2)
figure.savefig("own_problem.png")
