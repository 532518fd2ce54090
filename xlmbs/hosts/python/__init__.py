"""The worksheet functions as Python functions, such as `xlmbs.mbs_price`.

`callables` makes each from its declaration, in the form that `keywords` describes and `typing_stub` writes down for
editors. `ranges` turns Python's values into ranges, and `frames` turns results into pandas objects. pandas is imported
only to make such a result.
"""
