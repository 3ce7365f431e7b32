Route #1: 1 4 6
Route #2: 2
Route #3: 3 5
Cost 60.0637847768348
