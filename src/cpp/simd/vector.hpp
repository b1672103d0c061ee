// The thin layer that differs between instruction sets. Like all of simd/, it has internal linkage
// and uses no standard-library code.
#pragma once

#include "simd/loops.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#define MVRFAST_INLINE inline __attribute__((always_inline))
#ifdef MVRFAST_SANITIZED
// Unrolled, the instrumented loops take minutes to compile.
#define MVRFAST_UNROLL
#elif defined(__clang__)
#define MVRFAST_UNROLL _Pragma("unroll 16")
#else
#define MVRFAST_UNROLL _Pragma("GCC unroll 16")
#endif

namespace mvrfast {
namespace {

#if defined(__AVX512F__)
constexpr size_t kBytes = 64;
#elif defined(__AVX2__)
constexpr size_t kBytes = 32;
#else
constexpr size_t kBytes = 16;
#endif

using Floats = float __attribute__((vector_size(kBytes)));
using Doubles = double __attribute__((vector_size(kBytes)));
using Ints = int32_t __attribute__((vector_size(kBytes)));
using Bits = uint64_t __attribute__((vector_size(kBytes)));  // of Doubles
using Bits32 = uint32_t __attribute__((vector_size(kBytes)));

template <class Real>
struct VectorOf;
template <>
struct VectorOf<float> {
  using type = Floats;
};
template <>
struct VectorOf<double> {
  using type = Doubles;
};
template <>
struct VectorOf<int32_t> {
  using type = Ints;
};
template <class T>
using Vector = typename VectorOf<T>::type;
template <class T>
constexpr size_t kWidth = kBytes / sizeof(T);

template <class T>
MVRFAST_INLINE Vector<T> load(const T* from) {
  Vector<T> v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

template <class T>
MVRFAST_INLINE void store(T* to, Vector<T> v) {
  __builtin_memcpy(to, &v, sizeof v);
}

template <class T>
MVRFAST_INLINE Vector<T> splat(T x) {
  return x - Vector<T>{};
}

#if defined(__AVX512F__)

// The masked forms avoid a false "uninitialized" warning from GCC 12's own headers.
MVRFAST_INLINE Floats fma(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
MVRFAST_INLINE Doubles fma(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
MVRFAST_INLINE Floats min(Floats a, Floats b) { return _mm512_maskz_min_ps(0xffff, a, b); }
MVRFAST_INLINE Floats max(Floats a, Floats b) { return _mm512_maskz_max_ps(0xffff, a, b); }
MVRFAST_INLINE Doubles min(Doubles a, Doubles b) { return _mm512_maskz_min_pd(0xff, a, b); }
MVRFAST_INLINE uint64_t unequal_bits(Ints a, Ints b) {
  return _mm512_cmpneq_epi32_mask((__m512i)a, (__m512i)b);
}
MVRFAST_INLINE uint64_t unequal_bytes(Ints a, Ints b) {
  return _mm512_cmpneq_epi8_mask((__m512i)a, (__m512i)b);
}
MVRFAST_INLINE Doubles divider_sqrt(Doubles x) { return _mm512_maskz_sqrt_pd(0xff, x); }
MVRFAST_INLINE Floats divider_sqrt(Floats x) { return _mm512_maskz_sqrt_ps(0xffff, x); }
// The divider is several times slower than refining an estimate, which is good to 2 ulp.
MVRFAST_INLINE Doubles sqrt(Doubles x) {
  const Doubles estimate = _mm512_maskz_rsqrt14_pd(_mm512_cmpneq_pd_mask(x, Doubles{}), x);
  const Doubles root = x * estimate;
  const Doubles error = fma(-root, estimate, splat(1.0));
  const Doubles series = fma(fma(error, splat(0.3125), splat(0.375)), error, splat(0.5));
  return fma(root * error, series, root);
}

#elif defined(__AVX2__)

MVRFAST_INLINE Floats fma(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
MVRFAST_INLINE Doubles fma(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
MVRFAST_INLINE Floats min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
MVRFAST_INLINE Floats max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
MVRFAST_INLINE Doubles min(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
MVRFAST_INLINE uint64_t unequal_bits(Ints a, Ints b) {
  return _mm256_movemask_ps((__m256)(a == b)) ^ 0xff;
}
MVRFAST_INLINE uint64_t unequal_bytes(Ints a, Ints b) {
  return ~static_cast<uint32_t>(_mm256_movemask_epi8(_mm256_cmpeq_epi8((__m256i)a, (__m256i)b)));
}
MVRFAST_INLINE Doubles sqrt(Doubles x) { return _mm256_sqrt_pd(x); }
MVRFAST_INLINE Floats divider_sqrt(Floats x) { return _mm256_sqrt_ps(x); }

#else

template <class V>
MVRFAST_INLINE V fma(V a, V b, V c) {
  return a * b + c;
}
MVRFAST_INLINE Floats max(Floats a, Floats b) { return a > b ? a : b; }
#if defined(__SSE2__)
MVRFAST_INLINE Floats min(Floats a, Floats b) { return _mm_min_ps(a, b); }
MVRFAST_INLINE Doubles min(Doubles a, Doubles b) { return _mm_min_pd(a, b); }
MVRFAST_INLINE uint64_t unequal_bits(Ints a, Ints b) {
  return _mm_movemask_ps((__m128)(a == b)) ^ 0xf;
}
MVRFAST_INLINE uint64_t unequal_bytes(Ints a, Ints b) {
  return _mm_movemask_epi8(_mm_cmpeq_epi8((__m128i)a, (__m128i)b)) ^ 0xffff;
}
#else
template <class V>
MVRFAST_INLINE V min(V a, V b) {
  return a < b ? a : b;
}
MVRFAST_INLINE uint64_t unequal_bits(Ints a, Ints b) {
  const Ints bits = (a != b) & Ints{1, 2, 4, 8};
  return bits[0] | bits[1] | bits[2] | bits[3];
}
MVRFAST_INLINE uint64_t unequal_bytes(Ints a, Ints b) {
  using Bytes = unsigned char __attribute__((vector_size(kBytes)));
  const Bytes weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
  // The product adds each half's bytes into its highest.
  const Bits sums = (Bits)((Bytes)((Bytes)a != (Bytes)b) & weights) * 0x0101010101010101 >> 56;
  return sums[0] | sums[1] << 8;
}
#endif
MVRFAST_INLINE Doubles sqrt(Doubles x) {
  return Doubles{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
}
MVRFAST_INLINE Floats divider_sqrt(Floats x) {
  return Floats{__builtin_sqrtf(x[0]), __builtin_sqrtf(x[1]), __builtin_sqrtf(x[2]),
                __builtin_sqrtf(x[3])};
}

#endif

#if !defined(__AVX512F__)
MVRFAST_INLINE Doubles divider_sqrt(Doubles x) { return sqrt(x); }
#endif

template <class Mask>
MVRFAST_INLINE bool any(Mask mask) {
  return unequal_bits((Ints)mask, Ints{}) != 0;
}

MVRFAST_INLINE void add(double* to, Doubles value) { store(to, load(to) + value); }

constexpr double kLog2 = 0x1.62e42fefa39efp-1;

MVRFAST_INLINE double sum_lanes(Doubles x) {
  double sum = 0;
  for (size_t i = 0; i < kWidth<double>; ++i) sum += x[i];
  return sum;
}

// Loads a vector for several uses. Short of registers, GCC would read it again for each, and loads
// would then be the limit, not arithmetic.
template <class Real>
MVRFAST_INLINE Vector<Real> load_once(const Real* from) {
  Vector<Real> v = load(from);
#if defined(__AVX2__)
  asm volatile("" : "+v"(v));
#endif
  return v;
}

// Hides where a pointer leads. GCC would else lift a loop's loads out of it, find too few registers
// for them, and copy them to the stack.
template <class T>
MVRFAST_INLINE const T* afresh(const T* pointer) {
  asm volatile("" : "+r"(pointer));
  return pointer;
}

// (a & mask) | b. GCC 12 does not find the one instruction.
MVRFAST_INLINE Ints mask_and_merge(int32_t mask, Ints a, Ints b) {
#if defined(__AVX512F__)
  return (Ints)_mm512_ternarylogic_epi32((__m512i)a, (__m512i)splat(mask), (__m512i)b, 0xea);
#else
  return (a & mask) | b;
#endif
}

constexpr size_t kListSlack = 8;
using List = uint16_t __attribute__((vector_size(kListSlack * sizeof(uint16_t))));

// For each byte, the positions of its set bits, and their number.
struct BitLists {
  alignas(kAlignment) uint16_t positions[256][kListSlack] = {};
  unsigned char counts[256] = {};

  constexpr BitLists() {
    for (size_t byte = 0; byte < 256; ++byte) {
      for (uint16_t bit = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) positions[byte][counts[byte]++] = bit;
      }
    }
  }
};
constexpr BitLists kBitLists;

// Appends base + i for each set bit i, without a branch, and returns the new end. May scribble on
// kListSlack more.
template <size_t NBits>
MVRFAST_INLINE uint16_t* list_bits(uint64_t bits, size_t base, uint16_t* out) {
  List offset = List{} + static_cast<uint16_t>(base);
#if defined(__AVX2__)
  asm("" : "+x"(offset));  // GCC would else broadcast each later offset from a scalar.
#endif
  MVRFAST_UNROLL
  for (size_t first = 0; first < NBits; first += 8, offset += 8) {
    const size_t byte = bits >> first & 0xff;
    List list;
    __builtin_memcpy(&list, kBitLists.positions[byte], sizeof list);
    list += offset;
    __builtin_memcpy(out, &list, sizeof list);
    out += kBitLists.counts[byte];
  }
  return out;
}

// Loops work on this many vectors at once, to hide the latency of a multiply-add.
constexpr size_t kGroup = 4;

template <size_t N>
struct Dims {
  static constexpr size_t fixed = N;
};

#if defined(__SSE2__) && !defined(__AVX2__)
// Few x86 processors lack AVX2, and unrolling more for them would be a fifth of the whole build.
constexpr size_t kMostUnrolledDims = 3;
#else
constexpr size_t kMostUnrolledDims = SIZE_MAX;
#endif

// Calls body(Dims<n_dims>) up to Max dimensions, so that loops unroll, and body(Dims<0>) beyond.
template <size_t Max, class Body>
MVRFAST_INLINE auto with_dims(size_t n_dims, Body body) {
  if constexpr (Max == 0) {
    return body(Dims<0>{});
  } else if constexpr (Max > kMostUnrolledDims) {
    return with_dims<kMostUnrolledDims>(n_dims, body);
  } else {
    return n_dims == Max ? body(Dims<Max>{}) : with_dims<Max - 1>(n_dims, body);
  }
}

// Squared distances from `center` to the kGroup vectors of points that start at `x` in a tile.
// The center's coordinates lie Stride apart.
template <size_t Stride = 1, class Real>
MVRFAST_INLINE void squared_distances(const Real* x, const Real* center, size_t n_dims,
                                      Vector<Real> (&out)[kGroup]) {
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    const auto gap = load(x + g * kWidth<Real>) - center[0];
    out[g] = gap * gap;
  }
  for (size_t d = 1; d < n_dims; ++d) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const auto gap = load(x + d * kTile + g * kWidth<Real>) - center[d * Stride];
      out[g] = fma(gap, gap, out[g]);
    }
  }
}

}  // namespace
}  // namespace mvrfast
