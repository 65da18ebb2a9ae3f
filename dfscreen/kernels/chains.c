/* The sampler's rounds, compiled. core/mixed/chains.py is the same in NumPy, and sampler.py has the formulas.
 *
 * Where NumPy fits each base afresh, this keeps every gene's d and s current as one gene enters or leaves,
 * at the cost of one pass over the members' rows of G. It needs only the C library.
 */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "vectors.h"

#define MOST_GENES 50 /* As in prior.py. */
#define MOST_SHARES 8
#define LANES 40 /* Room for every pair of h and tau, which are factorised side by side. */
#define LEAST_LOG_WEIGHT -60.0 /* As in chains.py. */
#define STRIDE 32 /* Genes whose weights are summed together, so that a draw can skip them. */

typedef struct {
    int64_t n_listed, n_shares, n_variances, n_contrasts, steps_per_round, most_genes;
    const double *matrices; /* h x columns x columns: G. The columns are the listed genes, then the response. */
    const double *log_determinants, *variances;
    const double *odds; /* Of one more gene, for each size of the base. */
    const double *drop_rates;
} Fit;

typedef struct {
    int32_t *members;
    int size, share, variance;
    double ridge;                           /* 1 / tau. */
    const double *G;                        /* At the chain's h. */
    double inverse[MOST_GENES][MOST_GENES]; /* H = (G_BB + I / tau)^(-1). */
    double *d, *s, *row, *weights, *effects; /* For each column. The response's s is q. */
    float *rates, *scratch;                  /* For each gene. A member's rate is 0. */
    /* G among the response and the members, at every h, and the columns that it was last gathered for. */
    double (*among)[MOST_GENES + 1][MOST_SHARES];
    int32_t gathered[MOST_GENES + 1];
    double (*factor)[LANES];
} Chain;

/* row += sum over the members b of v_b G[b]. */
static void add_rows(const Fit *fit, const Chain *chain, const double *v, double *restrict row) {
    int64_t width = fit->n_listed + 1;
    const int32_t *members = chain->members;
    int b = 0;
    for (; b + 4 <= chain->size; b += 4) {
        const double *g0 = chain->G + members[b] * width, *g1 = chain->G + members[b + 1] * width;
        const double *g2 = chain->G + members[b + 2] * width, *g3 = chain->G + members[b + 3] * width;
        double v0 = v[b], v1 = v[b + 1], v2 = v[b + 2], v3 = v[b + 3];
        for (int64_t j = 0; j < width; j++) row[j] += v0 * g0[j] + v1 * g1[j] + v2 * g2[j] + v3 * g3[j];
    }
    for (; b < chain->size; b++) {
        const double *g = chain->G + members[b] * width;
        for (int64_t j = 0; j < width; j++) row[j] += v[b] * g[j];
    }
}

/* d += scale row^2 and s += scale row row[response]. */
static void shift(const Fit *fit, Chain *chain, double scale) {
    double *restrict d = chain->d, *restrict s = chain->s;
    const double *row = chain->row, with_response = scale * row[fit->n_listed];
    for (int64_t j = 0; j <= fit->n_listed; j++) {
        d[j] += scale * row[j] * row[j];
        s[j] += with_response * row[j];
    }
}

/* With v = -H G_Bj, what the base leaves of gene j has the products G_j + v' G_B with all columns. */
static void enter(const Fit *fit, Chain *chain, int32_t gene) {
    int size = chain->size;
    const double *own = chain->G + gene * (fit->n_listed + 1);
    double v[MOST_GENES] = {0};
    for (int a = 0; a < size; a++)
        for (int b = 0; b < size; b++) v[b] -= chain->inverse[a][b] * own[chain->members[a]];
    memcpy(chain->row, own, (fit->n_listed + 1) * sizeof(double));
    add_rows(fit, chain, v, chain->row);
    double reciprocal = 1 / (fmax(chain->row[gene], 0) + chain->ridge);
    shift(fit, chain, -reciprocal);
    for (int a = 0; a < size; a++) {
        for (int b = 0; b < size; b++) chain->inverse[a][b] += v[a] * reciprocal * v[b];
        chain->inverse[a][size] = chain->inverse[size][a] = v[a] * reciprocal;
    }
    chain->inverse[size][size] = reciprocal;
    chain->members[chain->size++] = gene;
    chain->rates[gene] = 0;
}

/* The reverse, with v the member's row of H. The last member takes its place. */
static void leave(const Fit *fit, Chain *chain, int place) {
    int last = chain->size - 1;
    double v[MOST_GENES], reciprocal = 1 / chain->inverse[place][place];
    memcpy(v, chain->inverse[place], sizeof v);
    memset(chain->row, 0, (fit->n_listed + 1) * sizeof(double));
    add_rows(fit, chain, v, chain->row);
    shift(fit, chain, reciprocal);
    for (int a = 0; a <= last; a++)
        for (int b = 0; b <= last; b++) chain->inverse[a][b] -= v[a] * reciprocal * v[b];
    for (int a = 0; a <= last; a++) chain->inverse[a][place] = chain->inverse[a][last];
    memmove(chain->inverse[place], chain->inverse[last], sizeof v);
    chain->rates[chain->members[place]] = fit->drop_rates[chain->members[place]];
    chain->members[place] = chain->members[last];
    chain->members[last] = -1;
    chain->size--;
}

/* Fit the members afresh, at a new h and tau. */
static void refit(const Fit *fit, Chain *chain, int share, int variance) {
    int64_t width = fit->n_listed + 1;
    int size = chain->size;
    chain->share = share, chain->variance = variance, chain->ridge = 1 / fit->variances[variance];
    chain->G = fit->matrices + share * width * width;
    for (int64_t j = 0; j < width; j++) chain->d[j] = chain->G[j * width + j] + chain->ridge;
    memcpy(chain->s, chain->G + fit->n_listed * width, width * sizeof(double));
    for (int64_t j = 0; j < fit->n_listed; j++) chain->rates[j] = fit->drop_rates[j];
    for (chain->size = 0; chain->size < size;) enter(fit, chain, chain->members[chain->size]);
}

/* Bring `among` up to date. Its entries lie far apart in G, and most members stay from one round to the next. */
static void gather_members(const Fit *fit, Chain *chain) {
    int64_t width = fit->n_listed + 1;
    for (int a = 0; a <= MOST_GENES; a++) {
        int32_t column = a ? chain->members[a - 1] : fit->n_listed;
        if (column == chain->gathered[a]) continue;
        chain->gathered[a] = column;
        for (int b = 0; column >= 0 && b <= chain->size; b++)
            for (int share = 0; share < fit->n_shares; share++)
                chain->among[a][b][share] = chain->among[b][a][share] =
                    fit->matrices[(share * width + column) * width + (b ? chain->members[b - 1] : fit->n_listed)];
    }
}

/* Draw h and tau in proportion to L(S, h, tau), from the pivots of [X_S y]' M [X_S y] + I / tau. Returns q.
 * The lanes run over tau, and within that over h.
 */
static double draw_variances(const Fit *fit, Chain *chain, double uniform) {
    int size = chain->size, n_variances = fit->n_variances, count = fit->n_shares * n_variances;
    double pivots[MOST_GENES + 1][LANES], reciprocals[MOST_GENES + 1][LANES], scaled[MOST_GENES + 1][LANES];
    double taus[LANES], logs[LANES], products[LANES];
    for (int lane = 0; lane < LANES; lane++)
        taus[lane] = fit->variances[lane / MOST_SHARES % n_variances], logs[lane] = 0, products[lane] = 1;
    gather_members(fit, chain);
    for (int i = 0; i <= size; i++) {
        double(*own)[LANES] = chain->factor + i * (i + 1) / 2;
        for (int j = 0; j <= i; j++) {
            const Four *cell = (Four *)chain->among[i < size ? i + 1 : 0][j < size ? j + 1 : 0];
            Four(*other)[LANES / 4] = (void *)(chain->factor + j * (j + 1) / 2), entry[LANES / 4];
            for (int four = 0; four < LANES / 4; four++) entry[four] = cell[four % (MOST_SHARES / 4)];
            for (int t = 0; t < j; t++)
                for (int four = 0; four < LANES / 4; four++) entry[four] -= ((Four *)scaled[t])[four] * other[t][four];
            for (int four = 0; four < LANES / 4; four++) ((Four *)scaled[j])[four] = entry[four];
            for (int lane = 0; j < i && lane < LANES; lane++) own[j][lane] = scaled[j][lane] * reciprocals[j][lane];
        }
        for (int lane = 0; lane < LANES; lane++) {
            pivots[i][lane] = (scaled[i][lane] > 1e-100 ? scaled[i][lane] : 1e-100) + (i < size) / taus[lane];
            reciprocals[i][lane] = 1 / pivots[i][lane];
        }
        for (int lane = 0; i < size && lane < LANES; lane++) {
            products[lane] *= pivots[i][lane] * taus[lane];
            if (i % 16 == 15) logs[lane] += series_log(products[lane]), products[lane] = 1;
        }
    }
    double largest = -INFINITY, total = 0;
    for (int lane = 0; lane < LANES; lane++)
        logs[lane] += series_log(products[lane]) + fit->n_contrasts * series_log(pivots[size][lane]);
    for (int pair = 0; pair < count; pair++) {
        int share = pair / n_variances, lane = pair % n_variances * MOST_SHARES + share;
        products[pair] = -(logs[lane] + fit->log_determinants[share]) / 2;
        if (products[pair] > largest) largest = products[pair];
    }
    for (int pair = 0; pair < count; pair++)
        products[pair] = series_exp(products[pair] - largest > LEAST_LOG_WEIGHT ? products[pair] - largest : LEAST_LOG_WEIGHT);
    for (int pair = 0; pair < count; pair++) products[pair] = total += products[pair];
    int drawn = 0;
    while (drawn < count - 1 && products[drawn] <= uniform * total) drawn++;
    int share = drawn / n_variances, variance = drawn % n_variances;
    if (share != chain->share || variance != chain->variance) refit(fit, chain, share, variance);
    return pivots[size][variance * MOST_SHARES + share];
}

static double total_rate(const Fit *fit, const Chain *chain) {
    double total = 0;
    for (int b = 0; b < chain->size; b++) total += fit->drop_rates[chain->members[b]];
    return total;
}

static void drop(const Fit *fit, Chain *chain, double uniform) {
    double point = 2 * uniform * total_rate(fit, chain), running = 0;
    for (int place = 0; place < chain->size; place++)
        if ((running += fit->drop_rates[chain->members[place]]) > point) {
            leave(fit, chain, place);
            return;
        }
}

/* Add each gene's probability and mean effect, over the next set, to the sums. */
static void gather(const Fit *fit, Chain *chain, double total, double *restrict probabilities, double *restrict sums) {
    int64_t n = fit->n_listed;
    double *restrict effects = chain->effects, left[MOST_GENES];
    for (int64_t j = 0; j < n; j++) {
        double chance = chain->weights[j] * (1 / total);
        probabilities[j] += chance;
        sums[j] += effects[j] *= chance;
    }
    for (int a = 0; a < chain->size; a++) {
        const double *g = chain->G + chain->members[a] * (n + 1);
        left[a] = g[n] - dot(g, effects, n);
    }
    for (int a = 0; a < chain->size; a++) {
        probabilities[chain->members[a]] += 1;
        for (int b = 0; b < chain->size; b++) sums[chain->members[a]] += chain->inverse[a][b] * left[b];
    }
}

/* A gene's log weight is taken from the best gene's, so single precision is enough for it whatever m is. */
static void add(const Fit *fit, Chain *chain, double uniform, double *probabilities, double *sums) {
    int64_t n = fit->n_listed;
    double *restrict weights = chain->weights, *restrict effects = chain->effects;
    float *restrict roots = chain->scratch, *restrict logs = chain->scratch + n;
    const double *d = chain->d, *s = chain->s;
    const float *rates = chain->rates;
    double is_open = chain->size < MOST_GENES, per_q = 1 / fmax(s[n], 1e-100), ridge = chain->ridge, least = 1;
#pragma omp simd reduction(min : least)
    for (int64_t j = 0; j < n; j++) {
        double reciprocal = ((double)rates[j] > 0 ? is_open : 0) / (d[j] > ridge ? d[j] : ridge);
        double unexplained = 1 - s[j] * s[j] * reciprocal * per_q;
        effects[j] = s[j] * reciprocal;
        roots[j] = reciprocal;
        weights[j] = unexplained = unexplained > 1e-16 ? unexplained : 1e-16;
        least = unexplained < least ? unexplained : least;
    }
    double largest = fit->n_contrasts / -2.0 * series_log(least), per_least = 1 / least, of_genes = 0;
    float power = fit->n_contrasts / -2.0, of_base = total_rate(fit, chain) + 1e-30;
    for (int64_t j = 0; j < n; j++) logs[j] = (weights[j] - least) * per_least;
    for (int64_t j = 0; j < n; j++) logs[j] = power * rough_log1p(logs[j]);
    for (int64_t j = 0; j < n; j++) logs[j] = rough_exp(logs[j] > (float)LEAST_LOG_WEIGHT ? logs[j] : (float)LEAST_LOG_WEIGHT);
    for (int64_t j = 0; j < n; j++) weights[j] = logs[j] * sqrtf(roots[j]) * rates[j] / (rates[j] + of_base);
    double *running = chain->row; /* The weight up to the end of each stride. */
    for (int64_t start = 0; start < n; start += STRIDE) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t j = start; j < start + STRIDE; j++) sum += weights[j];
        running[start / STRIDE] = of_genes += sum;
    }
    /* The factors that all genes share divide the weight of staying instead. */
    double total = of_genes + exp(-largest) / (fit->odds[chain->size] * sqrt(ridge)), point = uniform * total;
    if (probabilities) gather(fit, chain, total, probabilities, sums);
    if (!(point < of_genes)) return;
    int64_t stride = 0;
    while (running[stride] <= point) stride++;
    point -= stride ? running[stride - 1] : 0;
    for (int64_t j = stride * STRIDE; j < n; j++)
        if ((point -= weights[j]) < 0) {
            enter(fit, chain, j);
            return;
        }
}

/* Advance one chain, as chains.run_rounds does. The sums are null during the burn-in. */
FOR_EACH_CPU static void run_chain(const Fit *fit, Chain *chain, int64_t rounds, const double *uniforms,
                                   int32_t *draws, double *probabilities, double *effects, double *shares,
                                   double *squares) {
    chain->share = -1;
    memset(chain->gathered, -1, sizeof chain->gathered);
    for (chain->size = 0; chain->size < MOST_GENES && chain->members[chain->size] >= 0;) chain->size++;
    for (int64_t round = 0; round < rounds; round++) {
        double q = draw_variances(fit, chain, *uniforms++);
        for (int64_t step = 0; step < fit->steps_per_round; step++) {
            drop(fit, chain, *uniforms++);
            add(fit, chain, *uniforms++, probabilities, effects + chain->share * fit->n_listed);
        }
        if (probabilities) shares[chain->share] += 1, *squares += q;
        memcpy(draws + round * MOST_GENES, chain->members, MOST_GENES * sizeof(int32_t));
    }
}

/* Every array has the chains as its first axis. Returns 1 if memory ran out, and 2 if the prior has outgrown this file. */
int run_rounds(const Fit *fit, int64_t n_chains, int64_t rounds, int64_t gathers, const double *uniforms,
               int32_t *members, int32_t *draws, double *probabilities, double *effects, double *shares,
               double *squares) {
    if (fit->most_genes != MOST_GENES || fit->n_shares > MOST_SHARES || fit->n_variances * MOST_SHARES > LANES) return 2;
    int64_t n = fit->n_listed, width = (n + STRIDE) / STRIDE * STRIDE, side = MOST_GENES + 1;
    int64_t of_factor = side * (side + 1) / 2 * LANES, of_among = side * side * MOST_SHARES;
    double *memory = calloc(7 * width + of_among + of_factor + 8, sizeof(double));
    if (!memory) return 1;
    double *work = (double *)(((uintptr_t)memory + 63) / 64 * 64);
    Chain chain = {.d = work, .s = work + width, .row = work + 2 * width, .weights = work + 3 * width,
                   .effects = work + 4 * width, .rates = (float *)(work + 5 * width), .scratch = (float *)(work + 6 * width),
                   .among = (void *)(work + 7 * width), .factor = (void *)(work + 7 * width + of_among)};
    for (int64_t c = 0; c < n_chains; c++) {
        chain.members = members + c * MOST_GENES;
        run_chain(fit, &chain, rounds, uniforms + c * rounds * (1 + 2 * fit->steps_per_round),
                  draws + c * rounds * MOST_GENES, gathers ? probabilities + c * n : NULL,
                  effects + c * fit->n_shares * n, shares + c * fit->n_shares, squares + c);
    }
    free(memory);
    return 0;
}
