"""A few genes with effects of their own, over a background to which every gene adds a little.

    y = C alpha + X_S beta + error,   beta_j ~ N(0, tau sigma^2),   error ~ N(0, sigma^2 V_h),
    V_h = h K + (1 - h) I,   K = X X' / p

This is the Bayesian sparse linear mixed model of Zhou, Carbonetto and Stephens (2013), and T-DF's
decorrelation is its generalised least squares, with lambda = (1 - h) / h. Averaging over the gene sets S gives
each gene's probability (`evidence`) and a predictor (`signature`). Nothing here knows a family.

C holds the forced terms, and h is the *background share*: how much of the noise is the sum of all genes' tiny
effects. One fit takes four steps:

1. `spectrum`: decompose K, which makes V_h diagonal for every h. For probabilities, `wide_blocks` thins K first.
2. `contrasts`: for one training set, the inner product M that whitens V_h and projects out C.
3. `shortlist`: find the few hundred genes that could matter, and form their products in M.
4. `sampler`: average over sets of those genes, and over h and tau.
"""
