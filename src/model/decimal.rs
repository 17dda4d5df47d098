//! Fixed-point prices and sizes, and the plain parser that the fast one in `wire` is tested against.

use std::fmt;
use std::str::FromStr;

/// Text that does not spell a value of the type asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(&'static str);

impl ParseError {
    pub(crate) const NOT_A_NUMBER: Self = Self("not a number");
    pub(crate) const OUT_OF_RANGE: Self = Self("out of range");

    pub(crate) const fn new(cause: &'static str) -> Self {
        Self(cause)
    }
}

/// A price with nine decimals. It may be negative.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Price(i64);

/// A quantity with eight decimals, in the instrument's own unit: the base currency, for FX.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Size(u64);

macro_rules! fixed_point {
    ($name:ident, $raw:ty, $decimals:literal) => {
        impl $name {
            /// How many decimals the raw integer holds.
            pub const DECIMALS: u32 = $decimals;

            #[doc = concat!("The value `raw` × 10<sup>-", $decimals, "</sup>.")]
            pub const fn from_raw(raw: $raw) -> Self {
                Self(raw)
            }

            #[doc = concat!("The value × 10<sup>", $decimals, "</sup>.")]
            pub const fn raw(self) -> $raw {
                self.0
            }

            /// An approximation, for statistics and plots.
            pub fn to_f64(self) -> f64 {
                self.0 as f64 / 10f64.powi($decimals)
            }

            /// The value, and whether surplus decimals were rounded away.
            pub(crate) fn parse_rounding(text: &[u8]) -> Result<(Self, bool), ParseError> {
                let (scaled, rounded) = parse_scaled(text, $decimals)?;
                let raw = <$raw>::try_from(scaled).ok().filter(|raw| *raw <= Self::LARGEST);
                Ok((Self(raw.ok_or(ParseError::OUT_OF_RANGE)?), rounded))
            }
        }

        /// Takes a sign and an exponent. Surplus decimals round half to even.
        impl FromStr for $name {
            type Err = ParseError;

            fn from_str(text: &str) -> Result<Self, ParseError> {
                Ok(Self::parse_rounding(text.as_bytes())?.0)
            }
        }

        /// Exact, without trailing zeros.
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write_scaled(f, self.0.into(), $decimals)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}

fixed_point!(Price, i64, 9);
fixed_point!(Size, u64, 8);

impl Price {
    const LARGEST: i64 = i64::MAX;
}

impl Size {
    const LARGEST: u64 = Self::ABSENT - 1;
    /// The raw value that stands for "no size" in a level.
    pub(crate) const ABSENT: u64 = u64::MAX;

    /// The most whole units that a size holds. A level that is larger shows this, and is flagged `plus`.
    pub(crate) const CAP: Self = Self(Self::LARGEST - Self::LARGEST % 10u64.pow(Self::DECIMALS));

    /// The product rounded half to even, and whether rounding lost anything.
    pub(crate) fn times(self, factor: Self) -> Result<(Self, bool), ParseError> {
        let (product, unit) = (u128::from(self.0) * u128::from(factor.0), 10u128.pow(Self::DECIMALS));
        let (whole, rest) = (product / unit, product % unit);
        let rounded = whole + u128::from(2 * rest + whole % 2 > unit);
        let raw = u64::try_from(rounded).ok().filter(|raw| *raw <= Self::LARGEST).ok_or(ParseError::OUT_OF_RANGE)?;
        Ok((Self(raw), rest != 0))
    }

    /// A whole number of units.
    pub const fn from_units(units: u32) -> Self {
        Self(units as u64 * 10u64.pow(Self::DECIMALS))
    }
}

/// `text` × 10^`decimals`, rounded half to even, and whether rounding lost anything.
fn parse_scaled(text: &[u8], decimals: u32) -> Result<(i128, bool), ParseError> {
    let (negative, text) = split_sign(text);
    let (mantissa, exponent) = match text.iter().position(|byte| matches!(byte, b'e' | b'E')) {
        Some(at) => (&text[..at], parse_exponent(&text[at + 1..])?),
        None => (text, 0),
    };
    let (whole, fraction) = match mantissa.iter().position(|&byte| byte == b'.') {
        Some(at) => (&mantissa[..at], &mantissa[at + 1..]),
        None => (mantissa, &[][..]),
    };
    let digits = || whole.iter().chain(fraction);
    if whole.len() + fraction.len() == 0 || !digits().all(u8::is_ascii_digit) {
        return Err(ParseError::NOT_A_NUMBER);
    }

    let shifted = |value: i128, digit: u8| {
        Some(value * 10 + i128::from(digit)).filter(|value| *value <= u64::MAX.into()).ok_or(ParseError::OUT_OF_RANGE)
    };
    let mut places_left = whole.len() as i64 + exponent + i64::from(decimals);
    let (mut value, mut first_dropped, mut more_dropped) = (0, 0, false);
    for digit in digits().map(|byte| byte - b'0') {
        match places_left {
            1.. => value = shifted(value, digit)?,
            0 => first_dropped = digit,
            _ => more_dropped |= digit != 0,
        }
        places_left -= 1;
    }
    while places_left > 0 && value != 0 {
        value = shifted(value, 0)?;
        places_left -= 1;
    }
    if first_dropped > 5 || first_dropped == 5 && (more_dropped || value % 2 == 1) {
        value += 1;
    }
    Ok((if negative { -value } else { value }, first_dropped != 0 || more_dropped))
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn parse_exponent(text: &[u8]) -> Result<i64, ParseError> {
    let (negative, digits) = split_sign(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return Err(ParseError::NOT_A_NUMBER);
    }
    // The cap lies beyond the length of any message, so it cannot change a result.
    let value = digits.iter().fold(0, |value: i64, digit| (value * 10 + i64::from(digit - b'0')).min(1 << 40));
    Ok(if negative { -value } else { value })
}

fn write_scaled(f: &mut fmt::Formatter<'_>, raw: i128, decimals: usize) -> fmt::Result {
    let mut text = [b'0'; 24];
    let point = text.len() - decimals - 1;
    let (mut rest, mut start) = (raw.unsigned_abs() as u64, text.len());
    while rest > 0 || start >= point {
        start -= 1;
        if start == point {
            text[start] = b'.';
        } else {
            text[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
    }
    let text = std::str::from_utf8(&text[start..]).map_err(|_| fmt::Error)?;
    f.pad_integral(raw >= 0, "", text.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_parse_exactly_and_print_shortest() {
        for (text, shown, rounded) in [
            ("1.22453", "1.22453", false),
            ("-041.250", "-41.25", false),
            ("+.5", "0.5", false),
            ("100.", "100", false),
            ("-0", "0", false),
            ("1.25E-4", "0.000125", false),
            ("0e999999999999999999999", "0", false),
            ("0.0000000005", "0", true),
            ("0.0000000015", "0.000000002", true),
            ("0.00000000050001", "0.000000001", true),
            ("1e-40", "0", true),
            ("2973.239999999999", "2973.24", true),
            ("-9223372036.854775808", "-9223372036.854775808", false),
        ] {
            let (price, was_rounded) = Price::parse_rounding(text.as_bytes()).unwrap();
            assert_eq!((price.to_string().as_str(), was_rounded), (shown, rounded), "{text}");
        }
    }

    #[test]
    fn nonsense_and_overflow_are_told_apart() {
        for text in ["", ".", "-", "1.2.3", "1e", "e5", "1,5", " 1", "NaN", "--1"] {
            assert_eq!(text.parse::<Price>(), Err(ParseError::NOT_A_NUMBER), "{text}");
        }
        assert_eq!("9223372036.854775808".parse::<Price>(), Err(ParseError::OUT_OF_RANGE));
        assert_eq!("1e999999999999".parse::<Price>(), Err(ParseError::OUT_OF_RANGE));
        assert_eq!("-1".parse::<Size>(), Err(ParseError::OUT_OF_RANGE));
        assert_eq!("184467440737.09551615".parse::<Size>(), Err(ParseError::OUT_OF_RANGE));
        assert_eq!("184467440737.09551614".parse::<Size>().unwrap().to_string(), "184467440737.09551614");
    }
}
