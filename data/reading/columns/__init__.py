"""Which column of a table plays which role, and the lifetimes that follow."""
