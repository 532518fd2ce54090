"""The category Rate models: a module for each model, with its constructor and calibration.

`any_model` has what works under all of them.
"""
