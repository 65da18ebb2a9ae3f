"""What the rest of dfscreen may ask of a family, one role to a module. The defaults suit one number for each sample.

`y` has the samples along its first axis, and what else it holds is the family's own affair. A gap is NaN.
"""
