# %% library
import meanopt as mo
from meanopt.problems import read

problem = read("jobs.csv", setups="changeovers.csv")
result = mo.solve(problem)
for visit in problem.timetable(result.order):
    late = f"{visit.lateness} h late" if visit.lateness > 0 else ""
    print(f"{visit.label:<17}{visit.start:6.2f} to {visit.end:5.2f}  {late}")
