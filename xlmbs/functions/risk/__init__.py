"""The category Risk: buckets, scenarios, horizon returns and back-tests, for bonds and portfolios."""
