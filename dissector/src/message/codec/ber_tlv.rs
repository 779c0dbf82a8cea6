//! The tags, lengths and integers of BER (X.690 8.1 and 8.3).

use nom::Parser;
use nom::bytes::complete::take;
use nom::number::complete::u8 as octet;

use super::damage::{DecodeError, Parsed};

/// In place of a tag number: the number follows.
const LONG_TAG: u8 = 0x1f;
const CONSTRUCTED: u8 = 0x20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Id {
    Universal(u32),
    Application(u32),
    Context(u32),
    Private(u32),
}

impl Id {
    pub const INTEGER: Self = Self::Universal(2);
    pub const NULL: Self = Self::Universal(5);
    pub const OBJECT_IDENTIFIER: Self = Self::Universal(6);
    pub const SEQUENCE: Self = Self::Universal(16);
}

/// One encoded value: tag, length and contents.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tlv<'a> {
    pub id: Id,
    pub contents: &'a [u8],
    pub whole: &'a [u8],
}

impl Tlv<'_> {
    pub fn is_constructed(&self) -> bool {
        self.whole[0] & CONSTRUCTED != 0
    }
}

/// Nearly every value has one octet of tag and one of length.
#[inline(always)]
pub(crate) fn tlv(input: &[u8]) -> Parsed<'_, Tlv<'_>> {
    let (id, contents, (whole, rest)) = if let &[first, length @ ..0x80, ..] = input
        && first & LONG_TAG != LONG_TAG
        && let Some((whole, rest)) = input.split_at_checked(2 + usize::from(length))
    {
        (classify(first, (first & LONG_TAG).into()).0, &whole[2..], (whole, rest))
    } else {
        let (rest, (id, contents)) = any_tlv(input)?;
        (id, contents, input.split_at(input.len() - rest.len()))
    };
    Ok((rest, Tlv { id, contents, whole }))
}

#[cold]
fn any_tlv(input: &[u8]) -> Parsed<'_, (Id, &[u8])> {
    let (rest, (id, constructed)) = identifier(input)?;
    let (rest, contents) = match length(rest)? {
        (rest, Some(length)) => take(length).parse_complete(rest)?,
        (rest, None) => until_end_of_contents(rest, constructed)?,
    };
    Ok((rest, (id, contents)))
}

#[inline]
fn identifier(input: &[u8]) -> Parsed<'_, (Id, bool)> {
    let (mut rest, first) = octet(input)?;
    let mut number = u32::from(first & LONG_TAG);
    if first & LONG_TAG == LONG_TAG {
        let count = rest.iter().take(4).position(|byte| byte & 0x80 == 0);
        let (digits, after) = rest.split_at(count.ok_or(nom::Err::Error(DecodeError::BadEncoding))? + 1);
        (rest, number) = (after, digits.iter().fold(0, |number, byte| number << 7 | u32::from(byte & 0x7f)));
    }
    Ok((rest, classify(first, number)))
}

/// The tag, and whether the value is constructed.
#[inline]
fn classify(first: u8, number: u32) -> (Id, bool) {
    let id = match first >> 6 {
        0 => Id::Universal(number),
        1 => Id::Application(number),
        2 => Id::Context(number),
        _ => Id::Private(number),
    };
    (id, first & CONSTRUCTED != 0)
}

/// `None` is the indefinite form.
#[inline]
fn length(input: &[u8]) -> Parsed<'_, Option<usize>> {
    match octet(input)? {
        (rest, short @ ..0x80) => Ok((rest, Some(short.into()))),
        (rest, 0x80) => Ok((rest, None)),
        (rest, long) => take(long & 0x7f)
            .map(|octets: &[u8]| {
                Some(
                    octets
                        .iter()
                        .fold(0usize, |sum, &byte| sum.saturating_mul(256).saturating_add(byte.into())),
                )
            })
            .parse_complete(rest),
    }
}

/// The octets of a constructed string, whose `contents` are its segments (X.690 8.7.3 and 8.23.6). `None` where
/// they are something else.
#[cold]
pub(crate) fn joined_segments(contents: &[u8]) -> Option<Vec<u8>> {
    const MAX_NESTING: usize = 8;
    let (mut octets, mut levels) = (Vec::new(), vec![contents]);
    while let Some(level) = levels.pop() {
        if level.is_empty() {
            continue;
        }
        let (rest, segment) = tlv(level).ok().filter(|_| levels.len() < MAX_NESTING)?;
        levels.push(rest);
        match segment.id {
            // Some encoders give the segments the tag of the string's own type.
            Id::Universal(4 | 12 | 18..=30) if segment.is_constructed() => levels.push(segment.contents),
            Id::Universal(4 | 12 | 18..=30) => octets.extend_from_slice(segment.contents),
            _ => return None,
        }
    }
    Some(octets)
}

/// The contents of a value of indefinite length. Real equipment uses that form even on primitives.
#[cold]
fn until_end_of_contents(input: &[u8], constructed: bool) -> Parsed<'_, &[u8]> {
    fn primitive(input: &[u8]) -> Parsed<'_, &[u8]> {
        let end = memchr::memmem::find(input, &[0, 0]).ok_or(nom::Err::Error(DecodeError::Truncated))?;
        Ok((&input[end + 2..], &input[..end]))
    }
    if !constructed {
        return primitive(input);
    }
    let (mut rest, mut open) = (input, 1);
    while open > 0 {
        if let [0, 0, after @ ..] = rest {
            (rest, open) = (after, open - 1);
            continue;
        }
        let (after, (_, constructed)) = identifier(rest)?;
        (rest, open) = match length(after)? {
            (after, Some(length)) => (take(length).parse_complete(after)?.0, open),
            (after, None) if constructed => (after, open + 1),
            (after, None) => (primitive(after)?.0, open),
        };
    }
    Ok((rest, &input[..input.len() - rest.len() - 2]))
}

#[inline]
pub(crate) fn integer(contents: &[u8]) -> Result<i64, DecodeError> {
    match contents {
        &[only] => Ok((only as i8).into()),
        _ => longer_integer(contents),
    }
}

#[inline(never)]
fn longer_integer(contents: &[u8]) -> Result<i64, DecodeError> {
    match contents {
        [first, rest @ ..] if rest.len() < 8 => {
            Ok(rest.iter().fold(i64::from(*first as i8), |value, &byte| value << 8 | i64::from(byte)))
        }
        _ => Err(DecodeError::BadEncoding),
    }
}
