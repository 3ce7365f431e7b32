# %% cities
import meanopt as mo
from meanopt.problems import TSP

names = ["A", "B", "C", "D", "E"]
distances = [
    [0, 3, 4, 5, 11],
    [3, 0, 2, 7, 8],
    [4, 2, 0, 4, 9],
    [5, 7, 4, 0, 14],
    [11, 8, 9, 14, 0],
]
problem = TSP(distances, start="A", labels=names)
print("Mean of all 24 tours:", problem.mean())

# %% means
for city in "BCDE":
    print(f"A, then {city}: {problem.mean(['A', city]):.2f}")

# %% steps
route = [0]
while psi := problem.psi(route):
    table = "  ".join(f"{names[city]} {value:6.2f}" for city, value in psi.items())
    route.append(min(psi, key=psi.get))
    print(f"take {names[route[-1]]}, mean {problem.mean(route):.2f}   Ψ: {table}")

# %% compare
print("Mean rule:        ", mo.solve(problem, method="mean").cost)
print("Nearest neighbour:", problem.cost(["A", "B", "C", "D", "E"]))
print("Optimum:          ", mo.solve(problem, method="exact").cost)

# %% picture
from matplotlib.figure import Figure

figure = Figure(figsize=(6, 3), layout="constrained")
ax = figure.add_subplot(xlabel="cities chosen", ylabel="mean of the completions")
for name, order in [("mean rule", route), ("nearest neighbour", [0, 1, 2, 3, 4])]:
    ax.plot([*"01234"], [problem.mean(order[:k]) for k in range(1, 6)], "o-", label=name)
ax.legend()
figure.savefig("rule_by_hand.png")
