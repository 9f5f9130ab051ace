"""`unwinder check`: trying the adapter on the user's own account."""
