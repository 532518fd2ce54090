"""A desk through its days: the history of its figures, its result over a period, and what is cheap."""
