"""One sweep of beam search, guided by an estimate of the mean cost of completing each partial order."""
