"""The category Structures: pass-throughs, CMOs and strips.

Danish bonds are in `bonds`.
"""
