"""The category Service: looking inside handles, errors and jobs, and help."""
