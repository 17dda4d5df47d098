//! Arithmetic on prices. Each result is the exact one, rounded once to nine decimals, half to even.

use super::Price;

const SCALE: i128 = 10i128.pow(Price::DECIMALS);

impl Price {
    /// 1, to invert a rate: `Price::ONE.checked_div(rate)`.
    pub const ONE: Self = Self::from_raw(SCALE as i64);

    /// The sum, or `None` if it is out of range.
    #[inline]
    pub fn checked_add(self, other: Self) -> Option<Self> {
        self.raw().checked_add(other.raw()).map(Self::from_raw)
    }

    /// The difference, or `None` if it is out of range.
    #[inline]
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.raw().checked_sub(other.raw()).map(Self::from_raw)
    }

    /// The product, rounded half to even, or `None` if it is out of range.
    ///
    /// ```
    /// # use tickring::Price;
    /// let (eur_usd, usd_jpy): (Price, Price) = ("1.085".parse()?, "151.42".parse()?);
    /// assert_eq!(eur_usd.checked_mul(usd_jpy), Some("164.2907".parse()?));
    /// # Ok::<(), tickring::ParseError>(())
    /// ```
    #[inline]
    pub fn checked_mul(self, other: Self) -> Option<Self> {
        quotient(self.wide() * other.wide(), SCALE)
    }

    /// The quotient, rounded half to even, or `None` if it is out of range or `other` is zero.
    #[inline]
    pub fn checked_div(self, other: Self) -> Option<Self> {
        quotient(self.wide() * SCALE, other.wide())
    }

    /// The product with a whole number, or `None` if it is out of range.
    #[inline]
    pub fn checked_mul_int(self, factor: i64) -> Option<Self> {
        self.raw().checked_mul(factor).map(Self::from_raw)
    }

    /// The quotient by a whole number, rounded half to even, or `None` if it is out of range or `divisor` is zero.
    #[inline]
    pub fn checked_div_int(self, divisor: i64) -> Option<Self> {
        quotient(self.wide(), divisor.into())
    }

    /// The price halfway to `other`, rounded half to even. It cannot overflow.
    #[inline]
    pub fn midpoint(self, other: Self) -> Self {
        let sum = self.wide() + other.wide();
        let below = sum >> 1;
        Self::from_raw((below + (sum & below & 1)) as i64)
    }

    fn wide(self) -> i128 {
        self.raw().into()
    }
}

/// Neither argument exceeds 2<sup>126</sup> in magnitude, so no step overflows.
fn quotient(dividend: i128, divisor: i128) -> Option<Price> {
    let truncated = dividend.checked_div(divisor)?;
    let twice_the_rest = 2 * (dividend % divisor).abs();
    let rounds_away = twice_the_rest + (truncated & 1) > divisor.abs();
    let away = if rounds_away { dividend.signum() * divisor.signum() } else { 0 };
    i64::try_from(truncated + away).ok().map(Price::from_raw)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of the whole numbers around the fraction, the nearest, and in a tie the even one.
    fn nearest(dividend: i128, divisor: i128) -> Option<Price> {
        let near = dividend.checked_div(divisor)?;
        let best = (near - 1..=near + 1).min_by_key(|it| ((it * divisor - dividend).abs(), it % 2 != 0))?;
        best.try_into().ok().map(Price::from_raw)
    }

    #[test]
    fn every_result_is_the_nearest_price_or_none() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges = [i64::MIN, i64::MAX, 0, 500_000_000, 1_000_000_000, -1_000_000_000, 2_000_000_000];
        let mut raw = || match rng.u8(..3) {
            0 => edges[rng.usize(..edges.len())].saturating_add(rng.i64(-2..=2)),
            _ => rng.i64(..) >> rng.u32(..64),
        };
        for _ in 0..50_000 {
            let (a, b) = (Price::from_raw(raw()), Price::from_raw(raw()));
            let (x, y) = (a.wide(), b.wide());
            assert_eq!(a.checked_add(b), nearest(x + y, 1), "{a} + {b}");
            assert_eq!(a.checked_sub(b), nearest(x - y, 1), "{a} - {b}");
            assert_eq!(a.checked_mul(b), nearest(x * y, SCALE), "{a} * {b}");
            assert_eq!(a.checked_div(b), nearest(x * SCALE, y), "{a} / {b}");
            assert_eq!(a.checked_mul_int(b.raw()), nearest(x * y, 1), "{a} * {y}");
            assert_eq!(a.checked_div_int(b.raw()), nearest(x, y), "{a} / {y}");
            assert_eq!(Some(a.midpoint(b)), nearest(x + y, 2), "between {a} and {b}");
        }
    }

    #[test]
    fn cross_rates_come_out_as_on_paper() {
        let price = |text: &str| text.parse::<Price>().unwrap();
        assert_eq!(price("1.085").checked_div(price("1.27")), Some(price("0.854330709")));
        assert_eq!(Price::ONE.checked_div(price("151.42")), Some(price("0.006604147")));
        assert_eq!(price("-0.000000005").checked_mul(price("0.5")), Some(price("-0.000000002")));
    }
}
