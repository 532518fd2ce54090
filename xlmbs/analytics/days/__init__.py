"""Holdings through many days: what became of each nominal, returns over a period, and unusual spreads."""
