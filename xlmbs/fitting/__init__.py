"""Finding a model's parameters.

`rates` finds them from option quotes or a history of curves, and `prepayment` from what pools have prepaid.
"""
