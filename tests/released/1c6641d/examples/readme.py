import meanopt as mo


def lateness(state, prev, job, duration, due, weight):
    state[0] += duration[job]
    return weight[job] * max(0.0, state[0] - due[job])


data = ([4, 2, 6, 3], [6, 5, 9, 8], [3, 1, 4, 2])
print(mo.solve(mo.Problem(mo.Stepwise(lateness, n=4, state=[0.0], data=data))))
