"""The works that a Methods paragraph may cite."""

from __future__ import annotations

JASA = "Journal of the American Statistical Association"
JRSSB = "Journal of the Royal Statistical Society, Series B"

# Authors, year, and the rest. A method is cited under its --method name.
WORKS: dict[str, tuple[str, int, str]] = {
    "tdf": (
        "Jiang X, Ma Y, Wang H", 2024,
        "Decorrelated forward regression for high dimensional data analysis. arXiv:2408.12272",
    ),
    "mixed model": (
        "Zhou X, Carbonetto P, Stephens M", 2013,
        "Polygenic modeling with Bayesian sparse linear mixed models. PLoS Genetics 9(2):e1003264",
    ),
    "limma": (
        "Smyth GK", 2004,
        "Linear models and empirical Bayes methods for assessing differential expression in microarray experiments. "
        "Statistical Applications in Genetics and Molecular Biology 3:3",
    ),
    "kinship": (
        "Kang HM, Sul JH, Service SK, Zaitlen NA, Kong S, Freimer NB, Sabatti C, Eskin E", 2010,
        "Variance component model to account for sample structure in genome-wide association studies. "
        "Nature Genetics 42:348-354",
    ),
    "saddlepoint": (
        "Dey R, Schmidt EM, Abecasis GR, Lee S", 2017,
        "A fast and accurate algorithm to test for binary phenotypes and its application to PheWAS. "
        "American Journal of Human Genetics 101:37-49",
    ),
    "fdr": (
        "Benjamini Y, Hochberg Y", 1995,
        "Controlling the false discovery rate: a practical and powerful approach to multiple testing. "
        f"{JRSSB} 57:289-300",
    ),
    "signals": (
        "Wang G, Sarkar A, Carbonetto P, Stephens M", 2020,
        "A simple new approach to variable selection in regression, with application to genetic fine mapping. "
        f"{JRSSB} 82:1273-1300",
    ),
    "signature": (
        "Piironen J, Paasiniemi M, Vehtari A", 2020,
        "Projective inference in high-dimensional problems: prediction and feature selection. "
        "Electronic Journal of Statistics 14:2155-2197",
    ),
    "bootstrap": (
        "Tsamardinos I, Greasidou E, Borboudakis G", 2018,
        "Bootstrapping the out-of-sample predictions for efficient and accurate cross-validation. "
        "Machine Learning 107:1895-1922",
    ),
    "splits": (
        "Meinshausen N, Meier L, Bühlmann P", 2009,
        f"P-values for high-dimensional regression. {JASA} 104:1671-1681",
    ),
    "cox": ("Cox DR", 1972, f"Regression models and life-tables. {JRSSB} 34:187-220"),
    "brier": (
        "Graf E, Schmoor C, Sauerbrei W, Schumacher M", 1999,
        "Assessment and comparison of prognostic classification schemes for survival data. "
        "Statistics in Medicine 18:2529-2545",
    ),
    "concordance": (
        "Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA", 1982,
        "Evaluating the yield of medical tests. JAMA 247:2543-2546",
    ),
    "decision curve": (
        "Vickers AJ, Elkin EB", 2006,
        "Decision curve analysis: a novel method for evaluating prediction models. Medical Decision Making 26:565-574",
    ),
    "time auc": (
        "Uno H, Cai T, Tian L, Wei LJ", 2007,
        f"Evaluating prediction rules for t-year survivors with censored regression models. {JASA} 102:527-537",
    ),
    "proportional hazards": (
        "Grambsch PM, Therneau TM", 1994,
        "Proportional hazards tests and diagnostics based on weighted residuals. Biometrika 81:515-526",
    ),
    "pre-validation": (
        "Tibshirani RJ, Efron B", 2002,
        "Pre-validation and inference in microarrays. Statistical Applications in Genetics and Molecular Biology 1:1",
    ),
    "sis": (
        "Fan J, Lv J", 2008,
        f"Sure independence screening for ultrahigh dimensional feature space. {JRSSB} 70:849-911",
    ),
    "holp": (
        "Wang X, Leng C", 2016,
        f"High dimensional ordinary least squares projection for screening variables. {JRSSB} 78:589-611",
    ),
    "fr": (
        "Wang H", 2009,
        f"Forward regression for ultra-high dimensional variable screening. {JASA} 104:1512-1524",
    ),
    "lasso": ("Tibshirani R", 1996, f"Regression shrinkage and selection via the lasso. {JRSSB} 58:267-288"),
    "scad": (
        "Fan J, Li R", 2001,
        f"Variable selection via nonconcave penalized likelihood and its oracle properties. {JASA} 96:1348-1360",
    ),
    "mcp": (
        "Zhang CH", 2010,
        "Nearly unbiased variable selection under minimax concave penalty. Annals of Statistics 38:894-942",
    ),
    "farm": (
        "Fan J, Ke Y, Wang K", 2020,
        "Factor-adjusted regularized model selection. Journal of Econometrics 216:71-85",
    ),
    "cfs": (
        "Zhou T, Zhu L, Xu C, Li R", 2020,
        f"Model-free forward screening via cumulative divergence. {JASA} 115:1393-1405",
    ),
}  # fmt: skip
WORKS |= {"wrh": WORKS["tdf"], "isis": WORKS["sis"], "lasso-cv": WORKS["lasso"]}


class Bibliography:
    """Call it with a work's key for the citation in the text. It lists the works that were cited."""

    def __init__(self) -> None:
        self._cited: set[tuple[str, int, str]] = set()

    def __call__(self, key: str) -> str:
        if key not in WORKS:  # A method without a paper.
            return ""
        self._cited.add(WORKS[key])
        authors, year, _ = WORKS[key]
        names = [author.rpartition(" ")[0] for author in authors.split(", ")]
        return f"({' and '.join(names) if len(names) <= 2 else f'{names[0]} et al.'} {year})"

    def references(self) -> list[str]:
        return [f"{authors} ({year}). {rest}." for authors, year, rest in sorted(self._cited)]
