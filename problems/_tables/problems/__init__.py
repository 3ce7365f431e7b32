"""From columns with roles to a problem."""
