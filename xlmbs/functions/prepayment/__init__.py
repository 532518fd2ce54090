"""The category Prepayment: a module for each model's constructor, then fits and predictions over a history."""
