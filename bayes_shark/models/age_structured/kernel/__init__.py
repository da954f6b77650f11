"""The compiled dynamics and likelihood, each step beside its adjoint.

The population is a flat vector of cells, one per sex and age, so that further divisions such as
regions lengthen the vector without changing how catch is taken or observed. A name that ends in
``_bar`` is the derivative of the log density with respect to the quantity that it names.
"""
