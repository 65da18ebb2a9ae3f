/* What lets the compiler work on several numbers at once. */

#include <stdint.h>
#include <string.h>

/* A function is compiled for several generations of CPU, and the right one is picked when it is loaded. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__)
#define FOR_EACH_CPU __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define FOR_EACH_CPU
#endif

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
