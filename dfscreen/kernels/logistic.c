/* Newton's method for logistic fits, compiled. MaximumLikelihood.improve in families/newton.py is the same in NumPy.
 *
 * Here each fit works on a copy of its own training samples, which stays in the cache from step to step, and forms
 * only one triangle of X' W X.
 */

#include <math.h>
#include <stdlib.h>

#include "vectors.h"

#define LARGEST_PREDICTOR 100.0 /* As in fitting.py. */
#define PANEL 512               /* Samples whose terms stay in the cache together. */

typedef struct {
    int64_t terms, count, width; /* The samples are padded with zeros from `count` to `width`. */
    double ridge, damping;       /* The ridge is 0 until the fit is known to be separated. */
    double *X;                   /* Terms x width, and rows of zeros up to a multiple of four. */
    double *y, *eta, *change, *residuals, *weights; /* For each sample. */
    double *information, *step, *weighted;
} Fit;

static int64_t in_fours(int64_t count) { return (count + 3) / 4 * 4; }

static void combine(const Fit *fit, const double *coefficients, double *restrict sums) {
    memset(sums, 0, fit->width * sizeof(double));
    for (int64_t term = 0; term < fit->terms; term++)
        for (int64_t i = 0; i < fit->width; i++) sums[i] += coefficients[term] * fit->X[term * fit->width + i];
}

/* The residuals y - mean and the weights mean (1 - mean), at eta + length change. */
static void curvature(Fit *fit, double length) {
    double *restrict residuals = fit->residuals, *restrict weights = fit->weights;
    for (int64_t i = 0; i < fit->count; i++) {
        double power = -(fit->eta[i] + length * fit->change[i]);
        power = power > LARGEST_PREDICTOR ? LARGEST_PREDICTOR : power < -LARGEST_PREDICTOR ? -LARGEST_PREDICTOR : power;
        double mean = 1 / (1 + series_exp(power)), variance = mean * (1 - mean);
        residuals[i] = fit->y[i] - mean;
        weights[i] = variance > 1e-100 ? variance : 1e-100;
    }
}

/* The negative log-likelihood and the ridge's penalty, after this share of the step. */
static double objective(const Fit *fit, const double *beta, double length) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < fit->count; i++) {
        double eta = fit->eta[i] + length * fit->change[i];
        double power = fabs(eta) < LARGEST_PREDICTOR ? -fabs(eta) : -LARGEST_PREDICTOR;
        sum += (eta > 0 ? eta : 0) + series_log(1 + series_exp(power)) - fit->y[i] * eta;
    }
    for (int64_t term = 1; term < fit->terms; term++) sum += fit->ridge * pow(beta[term] + length * fit->step[term], 2) / 2;
    return sum;
}

static int classifies_all(const Fit *fit) {
    for (int64_t i = 0; i < fit->count; i++)
        if (!(fit->eta[i] * ((fit->y[i] == 1) - (fit->y[i] == 0)) > 0)) return 0;
    return 1;
}

/* The lower triangle of X' W X, in tiles of four rows by two columns, whose sums stay in registers. */
static void weighted_products(Fit *fit) {
    int64_t side = in_fours(fit->terms), stride = fit->width / 4;
    memset(fit->information, 0, side * side * sizeof(double));
    for (int64_t start = 0; start < stride; start += PANEL / 4) {
        int64_t count = stride - start < PANEL / 4 ? stride - start : PANEL / 4;
        const Four *X = (Four *)fit->X + start, *weights = (Four *)fit->weights + start;
        Four(*weighted)[4] = (void *)fit->weighted;
        for (int64_t row = 0; row < side; row += 4) {
            for (int64_t i = 0; i < count; i++)
                for (int a = 0; a < 4; a++) weighted[i][a] = X[(row + a) * stride + i] * weights[i];
            for (int64_t column = 0; column < row + 4 && column < fit->terms; column += 2) {
                Four sums[4][2] = {0};
                for (int64_t i = 0; i < count; i++)
                    for (int a = 0; a < 4; a++)
                        for (int b = 0; b < 2; b++) sums[a][b] += weighted[i][a] * X[(column + b) * stride + i];
                for (int a = 0; a < 4; a++)
                    for (int b = 0; b < 2; b++)
                        fit->information[(row + a) * side + column + b] +=
                            (sums[a][b][0] + sums[a][b][1]) + (sums[a][b][2] + sums[a][b][3]);
            }
        }
    }
}

/* step = (X' W X + R)^(-1) (X' r - R beta), by the factorisation U' U, whose rows take the place of the information. */
static void newton_step(Fit *fit, const double *beta) {
    int64_t terms = fit->terms, side = in_fours(terms);
    double *U = fit->information, *step = fit->step;
    weighted_products(fit);
    double damping = fit->damping * U[0];
    for (int64_t a = 0; a < terms; a++) {
        step[a] = dot(fit->X + a * fit->width, fit->residuals, fit->width) - (a > 0) * fit->ridge * beta[a];
        U[a * side + a] += (a > 0) * (damping + fit->ridge);
        for (int64_t b = 0; b < a; b++) U[b * side + a] = U[a * side + b];
    }
    for (int64_t a = 0; a < terms; a++) {
        double *restrict own = U + a * side, root = sqrt(own[a] > damping ? own[a] : damping);
        own[a] = root, step[a] /= root;
        for (int64_t b = a + 1; b < terms; b++) own[b] *= 1 / root;
        for (int64_t b = a + 1; b < terms; b++) {
            double *restrict later = U + b * side;
            for (int64_t c = b; c < terms; c++) later[c] -= own[b] * own[c];
            step[b] -= own[b] * step[a];
        }
    }
    for (int64_t a = terms - 1; a >= 0; a--)
        step[a] = (step[a] - dot(U + a * side + a + 1, step + a + 1, terms - a - 1)) / U[a * side + a];
}

/* Returns whether the fit converged. */
FOR_EACH_CPU static int improve(Fit *fit, double *beta, uint8_t *separated, double ridge, double tolerance, int64_t limit) {
    combine(fit, beta, fit->eta);
    curvature(fit, 0);
    for (int64_t done = 0; done < limit; done++) {
        *separated = *separated || classifies_all(fit);
        fit->ridge = *separated ? ridge : 0;
        newton_step(fit, beta);
        combine(fit, fit->step, fit->change);
        double size = 0, length = 1, of_ridge = 0;
#pragma omp simd reduction(max : size)
        for (int64_t i = 0; i < fit->count; i++) size = fabs(fit->change[i]) > size ? fabs(fit->change[i]) : size;
        if (size > tolerance) {
            curvature(fit, 1);
            for (int64_t a = 1; a < fit->terms; a++) of_ridge += fit->ridge * (beta[a] + fit->step[a]) * fit->step[a];
            if (size > 1 && of_ridge > dot(fit->residuals, fit->change, fit->count)) {
                double before = objective(fit, beta, 0);
                while (size * length > 1 && objective(fit, beta, length) > before) length /= 2;
                if (length < 1) curvature(fit, length);
            }
        }
        for (int64_t a = 0; a < fit->terms; a++) beta[a] += length * fit->step[a];
        if (size <= tolerance) return 1;
        for (int64_t i = 0; i < fit->count; i++) fit->eta[i] += length * fit->change[i];
    }
    return 0;
}

/* Improve the fits that `is_active` marks, and unmark those that converge. Returns 1 if memory ran out.
 *
 * The design is fits x terms x samples, with the strides given for its first two axes. `training` is fits x samples.
 */
int improve_logistic(int64_t fits, int64_t terms, int64_t samples, int64_t fit_stride, int64_t term_stride, int64_t limit,
                     double tolerance, double ridge, double damping, const double *design, const double *y,
                     const uint8_t *training, double *coefficients, uint8_t *separated, uint8_t *is_active,
                     int64_t *places) {
    int64_t side = in_fours(terms), room = in_fours(samples);
    double *memory = malloc(((side + 5) * room + side * side + side + 4 * PANEL + 4) * sizeof(double));
    if (!memory) return 1;
    for (int64_t f = 0; f < fits; f++) {
        if (!is_active[f]) continue;
        Fit fit = {.terms = terms, .damping = damping, .X = (double *)(((uintptr_t)memory + 31) / 32 * 32)};
        for (int64_t i = 0; i < samples; i++) places[fit.count] = i, fit.count += training[f * samples + i];
        int64_t width = fit.width = in_fours(fit.count);
        fit.y = fit.X + side * width, fit.eta = fit.y + width, fit.change = fit.eta + width;
        fit.residuals = fit.change + width, fit.weights = fit.residuals + width, fit.weighted = fit.weights + width;
        fit.information = fit.weighted + 4 * PANEL, fit.step = fit.information + side * side;
        memset(fit.X, 0, (side + 5) * width * sizeof(double));
        for (int64_t i = 0; i < fit.count; i++) fit.y[i] = y[places[i]];
        for (int64_t term = 0; term < terms; term++)
            for (int64_t i = 0; i < fit.count; i++)
                fit.X[term * width + i] = design[f * fit_stride + term * term_stride + places[i]];
        is_active[f] = !improve(&fit, coefficients + f * terms, separated + f, ridge, tolerance, limit);
    }
    free(memory);
    return 0;
}
