# %% one
import numpy as np

import meanopt as mo

rng = np.random.default_rng(4)
n = 18
jobs = [chr(ord("A") + job) for job in range(n)]
hours, due, fine = rng.integers(2, 10, n), rng.integers(5, 30, n), rng.integers(1, 6, n)


def fines(state, prev, job, hours, due, fine):
    state.clock += hours[job]
    return fine[job] * max(0.0, state.clock - due[job])


press = mo.Problem(mo.Stepwise(fines, n, {"clock": 0.0}, (hours, due, fine)), labels=jobs)
print(mo.solve(press))

# %% three
print(mo.solve(mo.Lanes([press] * 3)))

# %% differing
slow = mo.Stepwise(fines, n, {"clock": 0.0}, (2 * hours, due, fine))
old_press = mo.Problem(slow, items=np.flatnonzero(hours <= 6), labels=jobs)
presses, names = [press, press, old_press], ["left", "right", "old"]
busy = mo.solve(mo.Lanes(presses, names=names))
print(busy)

# %% optional
shop = mo.Lanes(presses, names=names, optional=dict(zip(jobs, 4 * hours, strict=True)))
chosen = mo.solve(shop, initial=busy.lanes)
print(chosen)
print("turned down:", [jobs[job] for job in chosen.skipped])

# %% plot
from matplotlib.figure import Figure

figure = Figure(figsize=(8, 2.4), layout="constrained")
ax = figure.subplots()
for row in shop.trace(chosen.lanes):
    job, end = row["item"], row["clock"]
    length = hours[job] * (2 if row["lane"] == "old" else 1)
    colour = "tab:red" if row["cost"] else "tab:blue"
    bar = ax.barh(row["lane"], length, left=end - length, color=colour, edgecolor="white")
    ax.bar_label(bar, [row["label"]], label_type="center", color="white")
ax.set(xlabel="hours (red is late)")
ax.invert_yaxis()
figure.savefig("machines.png")
