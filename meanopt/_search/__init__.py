"""The methods of `solve`.

Each is a function of a `Run` (run/), to which it offers what it finds. dispatch.py chooses one. The *engines* are
exact/, tour/, general/ and beam/ for one order, and lanes/ for several. paper.py has the paper's own methods.
"""
