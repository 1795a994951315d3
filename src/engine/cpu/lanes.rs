//! Vectors in which each lane belongs to another element: their arithmetic, and the transposition
//! between them and records that hold one element each.

use pulp::Simd;

/// One number of each element of a group: real parts, then imaginary parts if `P` is 2.
pub type Numbers<S, const P: usize> = [<S as Simd>::f64s; P];

/// The most lanes of any instruction set.
pub const MOST_LANES: usize = 8;

/// An instruction set. Only the transposition is written for each.
pub trait Lanes: Simd {
    const NAME: &str;

    fn width(self) -> usize {
        Self::F64_LANES
    }

    /// Compiles `work` for this instruction set. Mark it, and all that it calls, `inline(always)`.
    /// The bound matters: pulp would call a closure that is not just `FnOnce` through a shim, which
    /// is compiled without the instructions.
    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize(work)
    }

    /// Starts to fetch the cache line of `number`, if the instruction set can.
    #[inline(always)]
    fn prefetch(self, _number: &f64) {}

    /// Transposes the square block that the first vectors form.
    #[inline(always)]
    fn transpose(self, mut block: [Self::f64s; MOST_LANES]) -> [Self::f64s; MOST_LANES] {
        let entries: &mut [f64] = bytemuck::cast_slice_mut(&mut block);
        for i in 0..Self::F64_LANES {
            for j in 0..i {
                entries.swap(i * Self::F64_LANES + j, j * Self::F64_LANES + i);
            }
        }
        block
    }

    #[inline(always)]
    fn zero<const P: usize>(self) -> Numbers<Self, P> {
        [self.splat_f64s(0.0); P]
    }

    #[inline(always)]
    fn real<const P: usize>(self, re: Self::f64s) -> Numbers<Self, P> {
        let mut number = self.zero();
        number[0] = re;
        number
    }

    /// Drops an imaginary part, or adds one that is zero.
    #[inline(always)]
    fn resize<const P: usize, const Q: usize>(self, a: Numbers<Self, P>) -> Numbers<Self, Q> {
        let mut number = self.real(a[0]);
        if P == 2 && Q == 2 {
            number[Q - 1] = a[P - 1];
        }
        number
    }

    #[inline(always)]
    fn conjugate<const P: usize>(self, mut a: Numbers<Self, P>) -> Numbers<Self, P> {
        if P == 2 {
            a[P - 1] = self.neg_f64s(a[P - 1]);
        }
        a
    }

    /// a·factor, for a real factor.
    #[inline(always)]
    fn scale<const P: usize>(self, mut a: Numbers<Self, P>, by: Self::f64s) -> Numbers<Self, P> {
        for part in 0..P {
            a[part] = self.mul_f64s(a[part], by);
        }
        a
    }

    /// sum += a·b, for a real b.
    #[inline(always)]
    fn add_scaled<const P: usize>(self, sum: &mut Numbers<Self, P>, a: Numbers<Self, P>, b: f64) {
        for part in 0..P {
            sum[part] = self.mul_add_e_f64s(a[part], self.splat_f64s(b), sum[part]);
        }
    }

    /// sum += a·b̄.
    #[inline(always)]
    fn add_inner<const P: usize>(
        self,
        sum: &mut Numbers<Self, P>,
        a: Numbers<Self, P>,
        b: Numbers<Self, P>,
    ) {
        let (re, im) = (0, P - 1);
        sum[re] = self.mul_add_e_f64s(a[re], b[re], sum[re]);
        if P == 2 {
            sum[im] = self.mul_add_e_f64s(a[im], b[re], sum[im]);
            sum[re] = self.mul_add_e_f64s(a[im], b[im], sum[re]);
            sum[im] = self.negate_mul_add_e_f64s(a[re], b[im], sum[im]);
        }
    }

    /// sum −= a·b̄.
    #[inline(always)]
    fn subtract_inner<const P: usize>(
        self,
        sum: &mut Numbers<Self, P>,
        a: Numbers<Self, P>,
        b: Numbers<Self, P>,
    ) {
        let (re, im) = (0, P - 1);
        sum[re] = self.negate_mul_add_e_f64s(a[re], b[re], sum[re]);
        if P == 2 {
            sum[im] = self.negate_mul_add_e_f64s(a[im], b[re], sum[im]);
            sum[re] = self.negate_mul_add_e_f64s(a[im], b[im], sum[re]);
            sum[im] = self.mul_add_e_f64s(a[re], b[im], sum[im]);
        }
    }

    /// Leaves a lane of `flags` as it is if `value` is finite there, and makes it NaN otherwise.
    #[inline(always)]
    fn flag_not_finite(self, flags: Self::f64s, value: Self::f64s) -> Self::f64s {
        self.or_f64s(flags, self.sub_f64s(value, value))
    }
}

impl Lanes for pulp::Scalar {
    const NAME: &str = "scalar";
}

#[cfg(target_arch = "aarch64")]
impl Lanes for pulp::aarch64::Neon {
    const NAME: &str = "NEON";
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Lanes for pulp::x86::V3 {
    const NAME: &str = "AVX2";

    #[inline(always)]
    fn prefetch(self, number: &f64) {
        self.sse._mm_prefetch::<3>(std::ptr::from_ref(number).cast());
    }

    #[inline(always)]
    fn transpose(self, mut block: [Self::f64s; MOST_LANES]) -> [Self::f64s; MOST_LANES] {
        let (avx, rows) = (self.avx, block);
        let [a, b, c, d] = pulp::cast([rows[0], rows[1], rows[2], rows[3]]);
        let even = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
        let odd = (avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
        for (column, (upper, lower)) in [(0, even), (1, odd)] {
            block[column] = pulp::cast(avx._mm256_permute2f128_pd::<0x20>(upper, lower));
            block[column + 2] = pulp::cast(avx._mm256_permute2f128_pd::<0x31>(upper, lower));
        }
        block
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Lanes for pulp::x86::V4 {
    const NAME: &str = "AVX-512";

    #[inline(always)]
    fn prefetch(self, number: &f64) {
        self.sse._mm_prefetch::<3>(std::ptr::from_ref(number).cast());
    }

    #[inline(always)]
    fn transpose(self, mut block: [Self::f64s; MOST_LANES]) -> [Self::f64s; MOST_LANES] {
        let avx = self.avx512f;
        // Three rounds, between rows 1, 2 and 4 apart. Each deals out the even and the odd pieces
        // of two rows: single numbers in the first round, then pairs.
        for distance in [1, 2, 4] {
            for row in 0..MOST_LANES {
                if row & distance != 0 {
                    continue;
                }
                let (a, b) = (pulp::cast(block[row]), pulp::cast(block[row + distance]));
                let (even, odd) = if distance == 1 {
                    (avx._mm512_unpacklo_pd(a, b), avx._mm512_unpackhi_pd(a, b))
                } else {
                    (avx._mm512_shuffle_f64x2::<0x88>(a, b), avx._mm512_shuffle_f64x2::<0xdd>(a, b))
                };
                (block[row], block[row + distance]) = (pulp::cast(even), pulp::cast(odd));
            }
        }
        block
    }
}

/// The lanes of some vectors, one vector after the other.
#[inline(always)]
pub fn lanes<S: Simd>(vectors: &[S::f64s]) -> &[f64] {
    bytemuck::cast_slice(vectors)
}

/// Puts each of `count` records into a lane of `vectors`; spare lanes repeat the last record.
/// The result is NaN in the lanes that are not all finite.
#[inline(always)]
pub fn gather<S: Lanes>(
    simd: S,
    count: usize,
    records: &[f64],
    vectors: &mut [S::f64s],
) -> S::f64s {
    let (width, len) = (S::F64_LANES, vectors.len());
    let mut flags = simd.splat_f64s(0.0);
    if count < width || len < width {
        for (index, vector) in vectors.iter_mut().enumerate() {
            let entries: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(vector));
            for lane in 0..width {
                entries[lane] = records[lane.min(count - 1) * len + index];
            }
            flags = simd.flag_not_finite(flags, *vector);
        }
        return flags;
    }
    for block_index in 0..len.div_ceil(width) {
        // The last block overlaps the one before it.
        let start = (block_index * width).min(len - width);
        let mut block = simd.zero();
        for lane in 0..width {
            let piece = &records[lane * len..][..len][start..][..width];
            block[lane] = bytemuck::pod_read_unaligned(bytemuck::cast_slice(piece));
        }
        block = simd.transpose(block);
        for (index, vector) in vectors[start..][..width].iter_mut().enumerate() {
            *vector = block[index];
            flags = simd.flag_not_finite(flags, block[index]);
        }
    }
    flags
}

/// The reverse of [`gather`], with the same result.
#[inline(always)]
pub fn scatter<S: Lanes>(
    simd: S,
    count: usize,
    vectors: &[S::f64s],
    records: &mut [f64],
) -> S::f64s {
    let (width, len) = (S::F64_LANES, vectors.len());
    let mut flags = simd.splat_f64s(0.0);
    if count < width || len < width {
        for (index, &vector) in vectors.iter().enumerate() {
            for lane in 0..count {
                records[lane * len + index] = lanes::<S>(vectors)[index * width + lane];
            }
            flags = simd.flag_not_finite(flags, vector);
        }
        return flags;
    }
    for block_index in 0..len.div_ceil(width) {
        let start = (block_index * width).min(len - width);
        let mut block = simd.zero();
        for (index, &vector) in vectors[start..][..width].iter().enumerate() {
            block[index] = vector;
            flags = simd.flag_not_finite(flags, vector);
        }
        block = simd.transpose(block);
        for lane in 0..width {
            let piece = &mut records[lane * len..][..len][start..][..width];
            piece.copy_from_slice(lanes::<S>(&block[lane..=lane]));
        }
    }
    flags
}
