"""The module names that stored notebook functions know `Result` and `Results` by.

A function's pickle and its version name the module of each class that it uses, so those stay.
"""
