"""From cells to typed columns, and from columns to their roles."""
