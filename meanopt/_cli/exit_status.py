"""The command's exit statuses, beside `INTERNAL_ERROR` of the core."""

SOLVED = 0
INFEASIBLE = 1
BAD_INPUT = 2
INTERRUPTED = 130  # As a shell reports a process that SIGINT ended.
CLOSED_PIPE = 141  # As it reports one that SIGPIPE ended.
