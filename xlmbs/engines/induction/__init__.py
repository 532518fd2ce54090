"""What is priced by backward induction: callable bonds under each prepayment model, and options.

The lattices themselves are built in `lattices`. A new product or prepayment model on a lattice goes here, and gets a
line in `engines/catalogue.py`.
"""
