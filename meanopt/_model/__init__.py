"""The core's basic types: which orders are allowed, how they compare, and users' data once it is checked."""
