/* What lets the compiler work on several numbers at once. */

#include <stdint.h>
#include <string.h>

/* A function is compiled for several generations of CPU, and the right one is picked when it is loaded. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__)
#define FOR_EACH_CPU __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define FOR_EACH_CPU
#endif

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

static inline double dot(const double *left, const double *right, int64_t count) {
    Four sums[4] = {0}; /* Several, so that no addition waits for the one before. */
    int64_t i = 0;
    for (; i + 16 <= count; i += 16)
        for (int a = 0; a < 4; a++) sums[a] += ((Four *)(left + i))[a] * ((Four *)(right + i))[a];
    Four total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    double sum = (total[0] + total[1]) + (total[2] + total[3]);
    for (; i < count; i++) sum += left[i] * right[i];
    return sum;
}

/* The C library's log and exp take one number at a time. These are good to 1e-11, and can be vectorised. */

static inline double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }
static inline uint64_t to_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }

static inline double series_log(double x) {
    /* x = 2^e f, with f within a factor sqrt(2) of 1, and log f = 2 atanh((f - 1) / (f + 1)). */
    uint64_t biased = (to_bits(x) + (to_bits(1.0) - to_bits(0.70710678118654752))) >> 52;
    double e = from_bits(biased | to_bits(0x1p52)) - (0x1p52 + 1023);
    double f = from_bits(to_bits(x) - ((biased - 1023) << 52)), t = (f - 1) / (f + 1), sum = 0;
    for (int power = 13; power > 0; power -= 2) sum = sum * (t * t) + 2.0 / power;
    return e * 0.69314718055994531 + t * sum;
}

static inline double series_exp(double x) {
    /* x = k log 2 + r. Adding 1.5 * 2^52 rounds to a whole number, and leaves it in the lowest bits. */
    double shifted = x * 1.4426950408889634 + 0x1.8p52, r = x - (shifted - 0x1.8p52) * 0.69314718055994531, sum = 1;
    for (int power = 9; power > 0; power--) sum = 1 + sum * (r * (1.0 / power));
    return from_bits(to_bits(sum) + (to_bits(shifted) << 52));
}

/* The same in single precision, which is twice as quick again, and good to about 1e-7. */

static inline float float_from(uint32_t bits) { float x; memcpy(&x, &bits, 4); return x; }
static inline uint32_t bits_of(float x) { uint32_t bits; memcpy(&bits, &x, 4); return bits; }

/* log(1 + x) for x from 0, without losing a small x. */
static inline float rough_log1p(float x) {
    int32_t e = (int32_t)((bits_of(1 + x) + (bits_of(1.0f) - bits_of(0.70710678f))) >> 23) - 127;
    float above_one = e ? float_from(bits_of(1 + x) - ((uint32_t)e << 23)) - 1 : x;
    float t = above_one / (2 + above_one), u = t * t;
    return e * 0.69314718f + t * ((2 + u * (2.0f / 3)) + (u * u) * (2.0f / 5 + u * (2.0f / 7)));
}

static inline float rough_exp(float x) {
    float shifted = x * 1.44269504f + 0x1.8p23f, r = x - (shifted - 0x1.8p23f) * 0.69314718f, u = r * r;
    float sum = (1 + r) + u * ((1.0f / 2 + r * (1.0f / 6)) + u * ((1.0f / 24 + r * (1.0f / 120)) + u * (1.0f / 720)));
    return float_from(bits_of(sum) + (bits_of(shifted) << 23));
}
