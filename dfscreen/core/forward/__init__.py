"""T-DF, thresholded decorrelated forward regression: stepwise selection in a decorrelating inner product.

With X the standardised genes (n samples x p genes) and Y* the response on the scale of its link (y itself
for a plain quantity, about log y for counts, clipped log odds for two classes),

    M = (X X'/p + lambda I)^(-1),      DRSS(S) = min over b of (Y* - X_S b)' M (Y* - X_S b).

Each step adds the gene that lowers the decorrelated residual sum of squares, DRSS, most. A *path* is that
sequence of gene sets for one training set: the full data, or a fold, which holds out the samples V and has
its own metric M_V. All the paths advance together, so they are the first axis of most arrays.

Read `tdf`, then `forms`, `search`, `frontier` and `scanners/`.
"""
