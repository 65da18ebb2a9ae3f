"""A folder with a quantifier's file for each sample, as one table.

`tools` tells whose a file is, `finding` gathers the files and names their samples, `parsing` reads one, and
`merging` lays them side by side.
"""
