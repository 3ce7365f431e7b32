Route #1: 2 0 6 4
Route #2: 1 3 5
Cost 7
