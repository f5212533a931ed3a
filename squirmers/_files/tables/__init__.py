"""Rows and columns from any source, and what they mean.

cells       what the text of one cell means: a number, a missing value or a name
names       what the name of a column means, and its unit
table       `Table`, which holds the cells and knows the line that each row came from
roles       which column holds what
selection   the rows of some types of particle, or of one frame
cleanup     undoing what some programs add to their tables
"""
