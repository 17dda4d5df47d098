//! Editing a short side in vector registers.
//!
//! The whole side is loaded, changed and stored back. No store's address then depends on the search, so the CPU can
//! start on the next entry while this one is still being placed.

use crate::model::Pair;

/// The levels that fit.
pub const WIDE: usize = 12;

/// Proof that the CPU has AVX2, BMI1, BMI2 and POPCNT.
#[derive(Clone, Copy)]
pub struct Avx2(());

/// Proof that the CPU has AVX-512F, BMI1, BMI2 and POPCNT.
#[derive(Clone, Copy)]
pub struct Avx512(());

#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub enum Wide {
    Avx2(Avx2),
    Avx512(Avx512),
}

impl Wide {
    /// Fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let [avx512, avx2] =
            [crate::wire::blocks::Avx512::detect().is_some(), crate::wire::avx2::Avx2::detect().is_some()];
        #[cfg(not(target_arch = "x86_64"))]
        let [avx512, avx2] = [false; 2];
        avx512.then_some(Self::Avx512(Avx512(()))).into_iter().chain(avx2.then_some(Self::Avx2(Avx2(()))))
    }

    /// Calls `work` from code that has the features, so that the edits in it are inlined. It must be inlined itself.
    #[inline(always)]
    pub fn enable<T>(wide: Option<Self>, work: impl FnOnce(Option<Self>) -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_avx2<T>(cpu: Avx2, work: impl FnOnce(Option<Wide>) -> T) -> T {
            work(Some(Wide::Avx2(cpu)))
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,bmi1,bmi2,popcnt")]
        fn with_avx512<T>(cpu: Avx512, work: impl FnOnce(Option<Wide>) -> T) -> T {
            work(Some(Wide::Avx512(cpu)))
        }
        #[inline(never)]
        fn with_none<T>(work: impl FnOnce(Option<Wide>) -> T) -> T {
            work(None)
        }
        match wide {
            // SAFETY: the token proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Some(Self::Avx2(cpu)) => unsafe { with_avx2(cpu, work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Some(Self::Avx512(cpu)) => unsafe { with_avx512(cpu, work) },
            _ => with_none(work),
        }
    }

    /// Takes out the level at `new`'s price if there is one, and puts `new` there if `puts`. `len` is below `WIDE`,
    /// and prices rise once XORed with `flip`. Returns the place, and whether it was taken.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn edit(self, pairs: &mut [Pair; WIDE], len: usize, flip: i64, new: Pair, puts: bool) -> (usize, bool) {
        #[cfg(target_arch = "x86_64")]
        match self {
            // SAFETY: the token proves that the CPU has the features.
            Self::Avx2(_) => unsafe { avx2(pairs, len, flip, new, puts) },
            // SAFETY: as above.
            Self::Avx512(_) => unsafe { avx512(pairs, len, flip, new, puts) },
        }
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!("only x86-64 has tokens")
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn avx2(pairs: &mut [Pair; WIDE], len: usize, flip: i64, new: Pair, puts: bool) -> (usize, bool) {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    const fn selectors(mut from: usize, to: usize) -> [Pair; 2 * WIDE] {
        let mut selectors = [[0; 2]; 2 * WIDE];
        while from < to {
            selectors[from] = [u64::MAX; 2];
            from += 1;
        }
        selectors
    }
    // Read from `WIDE - at` on, these select the levels before `at`, and the level at `at`.
    static BEFORE: [Pair; 2 * WIDE] = selectors(0, WIDE);
    static ONLY: [Pair; 2 * WIDE] = selectors(WIDE, WIDE + 1);
    // SAFETY: both types are 192 bytes in which any bits are valid.
    let load = |pairs: &[Pair; WIDE]| unsafe { transmute::<[Pair; WIDE], [__m256d; 6]>(*pairs) };
    let select = |table: &[Pair; 2 * WIDE], applies: bool, at: usize| {
        let from = std::hint::select_unpredictable(applies, WIDE - at.min(WIDE), 0);
        load(table[from..].first_chunk().unwrap_or(&[[0; 2]; WIDE]))
    };

    let (old, price, size) = (load(pairs), new[0] as i64, new[1] as i64);
    let (key, flips, lens) =
        (_mm256_set1_epi64x(price ^ flip), _mm256_set1_epi64x(flip), _mm256_set1_epi64x(len as i64));
    let (mut at, mut equal) = (0, _mm256_setzero_si256());
    for quad in 0..3 {
        let ranks = _mm256_xor_si256(_mm256_castpd_si256(_mm256_unpacklo_pd(old[2 * quad], old[2 * quad + 1])), flips);
        let place = 4 * quad as i64;
        let used = _mm256_cmpgt_epi64(lens, _mm256_setr_epi64x(place, place + 2, place + 1, place + 3));
        let before = _mm256_and_si256(_mm256_cmpgt_epi64(key, ranks), used);
        at += _mm256_movemask_pd(_mm256_castsi256_pd(before)).count_ones() as usize;
        equal = _mm256_or_si256(equal, _mm256_and_si256(_mm256_cmpeq_epi64(key, ranks), used));
    }
    let is_taken = _mm256_movemask_pd(_mm256_castsi256_pd(equal)) != 0;

    let down = _mm256_castsi256_pd(_mm256_set1_epi64x(-i64::from(puts)));
    let (still, place) = (select(&BEFORE, puts != is_taken, at), select(&ONLY, puts, at));
    let (new, mut edited) = (_mm256_castsi256_pd(_mm256_setr_epi64x(price, size, price, size)), old);
    for (at, levels) in edited.iter_mut().enumerate() {
        let above = _mm256_permute2f128_pd::<0x21>(old[at.saturating_sub(1)], old[at]);
        let below = _mm256_permute2f128_pd::<0x21>(old[at], old[(at + 1).min(5)]);
        let rest = _mm256_blendv_pd(_mm256_blendv_pd(below, above, down), old[at], still[at]);
        *levels = _mm256_blendv_pd(rest, new, place[at]);
    }
    // SAFETY: as above.
    *pairs = unsafe { transmute::<[__m256d; 6], [Pair; WIDE]>(edited) };
    (at, is_taken)
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx512f,popcnt")]
fn avx512(pairs: &mut [Pair; WIDE], len: usize, flip: i64, new: Pair, puts: bool) -> (usize, bool) {
    use std::arch::x86_64::*;

    // SAFETY: both types are 192 bytes in which any bits are valid.
    let old = unsafe { std::mem::transmute::<[Pair; WIDE], [__m512i; 3]>(*pairs) };
    let (price, size) = (new[0] as i64, new[1] as i64);
    let (key, flips) = (_mm512_set1_epi64(price ^ flip), _mm512_set1_epi64(flip));

    // A mask has two bits for each level: one for its price, and one for its size.
    let (mut before, mut equal) = (0, 0);
    for (at, levels) in old.iter().enumerate() {
        let ranks = _mm512_xor_si512(*levels, flips);
        before |= u32::from(_mm512_cmplt_epi64_mask(ranks, key)) << (8 * at);
        equal |= u32::from(_mm512_cmpeq_epi64_mask(ranks, key)) << (8 * at);
    }
    let prices = 0x55_5555 & ((1 << (2 * len)) - 1);
    let (before, is_taken) = (before & prices, equal & prices != 0);
    let (rest, only_if) = (!(3 * before), |holds: bool| u32::from(holds).wrapping_neg());
    let (moved, place) = (rest & only_if(puts != is_taken), rest & !(rest << 2) & only_if(puts));

    let (new, mut edited) = (_mm512_set4_epi64(size, price, size, price), old);
    for (at, levels) in edited.iter_mut().enumerate() {
        let part = |mask: u32| (mask >> (8 * at)) as u8;
        // Which way levels would move is known before the search ends, so this does not wait for it.
        let below = _mm512_alignr_epi64::<2>(old[(at + 1).min(2)], old[at]);
        let shifted = _mm512_mask_alignr_epi64::<6>(below, only_if(puts) as u8, old[at], old[at.saturating_sub(1)]);
        *levels = _mm512_mask_mov_epi64(_mm512_mask_mov_epi64(*levels, part(moved), shifted), part(place), new);
    }
    // SAFETY: as above.
    *pairs = unsafe { std::mem::transmute::<[__m512i; 3], [Pair; WIDE]>(edited) };
    (before.count_ones() as usize, is_taken)
}
