import meanopt as mo


def fines(state, prev, job, hours, due, fine):
    state.clock += hours[job]
    return fine[job] * max(0.0, state.clock - due[job])


jobs = ([4, 2, 6, 3, 5, 2], [6, 5, 9, 8, 6, 3], [3, 1, 4, 2, 2, 1])
press = mo.Problem(mo.Stepwise(fines, 6, {"clock": 0.0}, jobs))
print(mo.solve(mo.Lanes([press] * 2)))
