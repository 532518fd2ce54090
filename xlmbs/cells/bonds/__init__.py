"""Reading ranges about bonds: names, lists, prepayment histories and speeds.

Each module turns cells into an object of `products` or `prepayment`. Opening a file is the work of `cells/files`.
"""
