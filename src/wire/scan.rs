//! One pass over a message that finds every delimiter and sums the bytes.
//!
//! Each 64 bytes become one word with a bit for each delimiter. Parsers then step from field to field by counting
//! trailing zeros, and never look at the bytes between. Only this pass depends on the CPU, which is asked once.

use super::{Input, MAX_MESSAGE};

const BLOCK: usize = 64;

/// The instructions to scan with. Only [`Kernel::available`] makes one, so having one proves that the CPU has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Kernel {
    /// Slowest first.
    pub fn available() -> Vec<Self> {
        let kinds = [
            (Kind::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Kind::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (Kind::Avx512, super::blocks::Avx512::detect().is_some()),
        ];
        kinds.into_iter().filter(|(_, present)| *present).map(|(kind, _)| Self(kind)).collect()
    }

    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self(Kind::Portable))
    }
}

/// Where the delimiters of the message last scanned lie.
#[derive(Clone, Copy)]
pub struct Delimiters<'a>(&'a [u64]);

impl Delimiters<'_> {
    /// One bit for each of the 64 bytes from `at`.
    #[inline(always)]
    pub fn window(self, at: usize) -> u64 {
        let both = |high: &u64| u128::from(*high) << 64 | u128::from(self.0[at / BLOCK]);
        self.0.get(at / BLOCK + 1).map_or(0, |high| (both(high) >> (at % BLOCK)) as u64)
    }

    /// The first delimiter at or after `at`.
    #[inline(always)]
    pub fn next(self, mut at: usize) -> Option<usize> {
        loop {
            match self.window(at) {
                0 if at / BLOCK < self.0.len() => at += BLOCK,
                0 => return None,
                bits => return Some(at + bits.trailing_zeros() as usize),
            }
        }
    }
}

pub struct Scanner {
    kernel: Kernel,
    bits: Vec<u64>,
}

impl Default for Scanner {
    fn default() -> Self {
        Self::new(Kernel::best())
    }
}

impl Scanner {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, bits: vec![0; MAX_MESSAGE / BLOCK + 2] }
    }

    /// The delimiters in the first `MAX_MESSAGE` bytes of `input`, and the sum of those bytes modulo 256.
    #[inline(always)]
    pub fn scan(&mut self, input: Input<'_>, delimiter: u8) -> (Delimiters<'_>, u8) {
        let input = input.take(MAX_MESSAGE);
        let whole = input.len() / BLOCK;
        let bits = &mut self.bits[..whole + 2];
        bits[whole + 1] = 0;
        let sum = match self.kernel.0 {
            Kind::Portable => portable(input, delimiter, bits),
            // SAFETY: a `Kernel` of this kind exists only if the CPU has AVX2.
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => unsafe { x86::avx2(input, delimiter, bits) },
            // SAFETY: a `Kernel` of this kind exists only if the CPU has AVX-512BW.
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => unsafe { x86::avx512(input, delimiter, bits) },
        };
        (Delimiters(bits), sum)
    }
}

pub fn byte_sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

fn portable(input: Input<'_>, delimiter: u8, bits: &mut [u64]) -> u8 {
    bits.fill(0);
    for at in memchr::memchr_iter(delimiter, input.bytes()) {
        bits[at / BLOCK] |= 1 << (at % BLOCK);
    }
    byte_sum(input.bytes())
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{BLOCK, Input};

    /// The whole blocks, the block that holds the rest, and a bit for each byte of that rest.
    #[inline(always)]
    fn split(input: Input<'_>) -> (&[[u8; BLOCK]], &[u8; BLOCK], u64) {
        let (blocks, rest) = input.bytes().as_chunks();
        (blocks, input.window(blocks.len() * BLOCK), (1 << rest.len()) - 1)
    }

    #[target_feature(enable = "avx2")]
    fn sum_lanes(sums: __m256i) -> u8 {
        let quarters = _mm256_sad_epu8(sums, _mm256_setzero_si256());
        let halves = _mm_add_epi64(_mm256_castsi256_si128(quarters), _mm256_extracti128_si256::<1>(quarters));
        (_mm_cvtsi128_si64(halves) + _mm_extract_epi64::<1>(halves)) as u8
    }

    #[target_feature(enable = "avx2")]
    pub fn avx2(input: Input<'_>, delimiter: u8, bits: &mut [u64]) -> u8 {
        // SAFETY: both types are 64 bytes in which any bits are valid.
        let load = |block: &[u8; BLOCK]| unsafe { transmute::<[u8; BLOCK], [__m256i; 2]>(*block) };
        let find = |[low, high]: [__m256i; 2]| {
            let half = |half| _mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_set1_epi8(delimiter as i8))) as u32;
            u64::from(half(low)) | u64::from(half(high)) << 32
        };
        let (blocks, last, last_bits) = split(input);
        let mut sums = _mm256_setzero_si256();
        for (block, found) in blocks.iter().zip(&mut *bits) {
            let halves = load(block);
            *found = find(halves);
            sums = _mm256_add_epi8(sums, _mm256_add_epi8(halves[0], halves[1]));
        }
        const PLACES: [u8; BLOCK] =
            *b"\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f\x10\x11\x12\x13\x14\
            \x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f !\"#$%&'()*+,-./0123456789:;<=>?";
        let rest = _mm256_set1_epi8((input.len() % BLOCK) as i8);
        for (half, places) in load(last).into_iter().zip(load(&PLACES)) {
            sums = _mm256_add_epi8(sums, _mm256_and_si256(half, _mm256_cmpgt_epi8(rest, places)));
        }
        bits[blocks.len()] = find(load(last)) & last_bits;
        sum_lanes(sums)
    }

    #[target_feature(enable = "avx512bw")]
    pub fn avx512(input: Input<'_>, delimiter: u8, bits: &mut [u64]) -> u8 {
        // SAFETY: both types are 64 bytes in which any bits are valid.
        let load = |block: &[u8; BLOCK]| unsafe { transmute::<[u8; BLOCK], __m512i>(*block) };
        let find = |block| _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(delimiter as i8));
        let (blocks, last, last_bits) = split(input);
        let mut sums = _mm512_maskz_mov_epi8(last_bits, load(last));
        for (block, found) in blocks.iter().zip(&mut *bits) {
            *found = find(load(block));
            sums = _mm512_add_epi8(sums, load(block));
        }
        bits[blocks.len()] = find(load(last)) & last_bits;
        sum_lanes(_mm256_add_epi8(_mm512_castsi512_si256(sums), _mm512_extracti64x4_epi64::<1>(sums)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::wire::Buffer;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn every_kernel_agrees_with_a_loop(
            bytes in prop::collection::vec(prop_oneof![Just(1u8), any::<u8>(), any::<u8>()], 0..700),
            cut in 0usize..700,
        ) {
            let buffer = Buffer::holding(&bytes);
            let input = buffer.input().take(cut);
            let expected: Vec<usize> = (0..input.len()).filter(|at| bytes[*at] == 1).collect();
            for kernel in Kernel::available() {
                let mut scanner = Scanner::new(kernel);
                scanner.scan(buffer.input(), 1);
                let (delimiters, sum) = scanner.scan(input, 1);
                let found: Vec<usize> = std::iter::successors(delimiters.next(0), |at| delimiters.next(at + 1)).collect();
                prop_assert_eq!(&found, &expected, "{:?}", kernel);
                prop_assert_eq!(u32::from(sum), input.bytes().iter().map(|byte| u32::from(*byte)).sum::<u32>() % 256);
            }
        }
    }
}
