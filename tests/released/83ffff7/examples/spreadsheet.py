# %% library
import meanopt as mo
from meanopt.problems import read

problem = read("week.csv", setups="papers.csv", machines=2, now="2027-03-08", hours="Mon-Fri 08:00-16:00")
result = mo.solve(problem)
for visit in problem.timetable(result.lanes):
    late = f"{visit.lateness} h late" if (visit.lateness or 0) > 0 else ""
    print(f"{visit.machine}  {visit.label:<17}{visit.start:%a %H:%M} to {visit.end:%a %H:%M}  {late}")
