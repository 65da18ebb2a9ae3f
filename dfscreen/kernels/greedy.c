/* Greedy paths from the genes' products, compiled. core/forward/scanners/compiled.py has the formulas. */

#include <math.h>
#include <stdlib.h>

#include "vectors.h"

#define TIE 1e-10       /* As in ties.py. */
#define ROUNDING 1e-14  /* The error allowed for in a gene's d, as a share of its x' M x. */
#define MOST_ERROR 1e-8 /* Of a winner's gain or of DRSS, relatively. */

typedef struct {
    int64_t n_genes, steps;
    const double *G, *floors;
    const double **rows; /* Those of L, then one for each gene that has entered. */
    double *own_rows, *gains;
} Search;

/* The gains s^2 / d, which are -1 for a gene that cannot enter. Returns the largest. */
static double fill_gains(const Search *search, const double *d, const double *s) {
    double *restrict gains = search->gains, top = -1;
#pragma omp simd reduction(max : top)
    for (int64_t j = 0; j < search->n_genes; j++) {
        double gain = s[j] * s[j] / d[j];
        gains[j] = gain = d[j] > search->floors[j] ? gain : -1;
        top = gain > top ? gain : top;
    }
    return top;
}

/* g = G[gene] - sum over the rows r of r[gene] r. */
static void overlaps(const Search *search, int64_t n_rows, int64_t gene, double *restrict g) {
    int64_t p = search->n_genes, row = 0;
    memcpy(g, search->G + gene * p, p * sizeof(double));
    for (; row + 4 <= n_rows; row += 4) {
        const double *a = search->rows[row], *b = search->rows[row + 1], *c = search->rows[row + 2], *e = search->rows[row + 3];
        double of_a = a[gene], of_b = b[gene], of_c = c[gene], of_e = e[gene];
        for (int64_t j = 0; j < p; j++) g[j] -= (of_a * a[j] + of_b * b[j]) + (of_c * c[j] + of_e * e[j]);
    }
    for (; row < n_rows; row++) {
        const double *a = search->rows[row], of_a = a[gene];
        for (int64_t j = 0; j < p; j++) g[j] -= of_a * a[j];
    }
}

/* One path, from its first d and s, which are overwritten. Returns 0 where a winner's gain is too uncertain. */
FOR_EACH_CPU static int trace(const Search *search, int64_t n_rows, int64_t steps, double *restrict d, double *restrict s,
                              int64_t *genes, double *drss) {
    int64_t p = search->n_genes;
    for (int64_t step = 0; step < steps; step++) {
        double top = fill_gains(search, d, s);
        if (top < 0) break;
        int64_t gene = 0, rivals = 0;
        while (search->gains[gene] < top - TIE * top) gene++;
        double error = ROUNDING * search->G[gene * p + gene] / d[gene];
        for (int64_t j = 0; error > TIE / 10 && j < p; j++) rivals += search->gains[j] >= top - (TIE + 10 * error) * top;
        double scale = 1 / sqrt(d[gene]), amount = s[gene] * scale;
        genes[step] = gene, drss[step + 1] = drss[step] - amount * amount;
        if (error > MOST_ERROR || rivals > 1 || drss[step + 1] * MOST_ERROR < ROUNDING * drss[0]) return 0;

        double *restrict g = search->own_rows + step * p;
        overlaps(search, n_rows, gene, g);
        for (int64_t j = 0; j < p; j++) {
            g[j] *= scale;
            d[j] -= g[j] * g[j];
            s[j] -= amount * g[j];
        }
        d[gene] = 0, search->rows[n_rows++] = g;
    }
    return 1;
}

/* The arrays from `lost` on have the paths as their first axis. Returns 0 if all were traced, and else 1. */
int trace_greedily(int64_t n_paths, int64_t n_genes, int64_t most_held, int64_t steps, const double *G, const double *floors,
                   const double *lost, const int64_t *n_held, const int64_t *most_steps, double *norms, double *products,
                   int64_t *genes, double *drss) {
    Search search = {n_genes, steps, G, floors, malloc((most_held + steps + 1) * sizeof(double *)),
                     malloc((steps + 1) * n_genes * sizeof(double)), NULL};
    int is_traced = search.rows && search.own_rows;
    for (int64_t path = 0; is_traced && path < n_paths; path++) {
        search.gains = search.own_rows + steps * n_genes;
        for (int64_t row = 0; row < n_held[path]; row++) search.rows[row] = lost + (path * most_held + row) * n_genes;
        is_traced = trace(&search, n_held[path], most_steps[path], norms + path * n_genes, products + path * n_genes,
                          genes + path * steps, drss + path * (steps + 1));
    }
    free(search.rows), free(search.own_rows);
    return !is_traced;
}
