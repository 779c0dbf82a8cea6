//! Random values of rasn types, and one notation in which to compare them with a decoded tree.

use callstate_dissector::message::{Node, Value};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use rasn::types::{Integer, ObjectIdentifier, OctetString};

/// The random octets that a value is drawn from. Zeros, and the end, give the smallest value, so a
/// failure shrinks with its tape.
pub struct Tape<'a>(std::slice::Iter<'a, u8>);

impl Tape<'_> {
    pub fn octet(&mut self) -> u8 {
        self.0.next().copied().unwrap_or(0)
    }

    pub fn index(&mut self, count: usize) -> usize {
        usize::from(self.octet()) % count
    }

    /// Favours both ends of the range, where encodings change.
    pub fn within(&mut self, min: i64, max: i64) -> i64 {
        let any = i64::from(u32::from_be_bytes(self.array())) % (max - min + 1);
        min + [0, any % 8, any % 8, any % 8, any, any, any, max - min][self.index(8)]
    }

    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        std::array::from_fn(|_| self.octet())
    }

    pub fn octets(&mut self, min: i64, max: i64) -> Vec<u8> {
        (0..self.within(min, max)).map(|_| self.octet()).collect()
    }

    pub fn text(&mut self, min: i64, max: i64, alphabet: &str) -> String {
        let alphabet: Vec<char> = alphabet.chars().collect();
        let length = self.within(min, max) as usize;
        // A few octets of tape are enough for the longest text.
        let pattern: [u8; 7] = self.array();
        pattern
            .iter()
            .cycle()
            .take(length)
            .map(|&octet| alphabet[usize::from(octet) % alphabet.len()])
            .collect()
    }

    pub fn draw<T: Sample>(&mut self) -> T {
        T::draw(self)
    }
}

/// Runs a check on the same few hundred tapes every time. `PROPTEST_CASES` asks for more.
pub fn for_each_tape(check: impl Fn(&mut Tape<'_>)) {
    let config =
        ProptestConfig { rng_seed: RngSeed::Fixed(450), failure_persistence: None, ..Default::default() };
    let result = TestRunner::new(config).run(&prop::collection::vec(any::<u8>(), 0..1500), |tape| {
        check(&mut Tape(tape.iter()));
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

pub trait Sample: Sized {
    /// Stands for a component that is never sent, and only keeps the place of those after it.
    const ABSENT: bool = false;

    fn draw(tape: &mut Tape<'_>) -> Self;

    /// As [`show`] writes the same value. Empty for an absent one.
    fn show(&self) -> String;
}

/// Makes Rust's spelling of a name and ASN.1's the same.
pub fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

pub fn hex(bytes: &[u8]) -> String {
    format!("{bytes:02x?}")
}

pub fn members<'a>(members: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let present = members.into_iter().filter(|(_, value)| !value.is_empty());
    let shown: Vec<_> = present.map(|(name, value)| format!("{}: {value}", plain(name))).collect();
    format!("{{{}}}", shown.join(", "))
}

pub fn items(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// What the decoder read. On the way it checks that each range lies within its parent's.
pub fn show(node: Node<'_>) -> String {
    for child in node.children() {
        let (outer, inner) = (node.range(), child.range());
        assert!(outer.start <= inner.start && inner.end <= outer.end, "the range of {}", child.name());
    }
    match node.value() {
        Value::Record | Value::Choice => members(node.children().map(|child| (child.name(), show(child)))),
        Value::List => items(node.children().map(show)),
        Value::Null => ().show(),
        Value::Boolean(value) => value.show(),
        Value::Integer(value) => node.label().map_or(value.to_string(), plain),
        Value::Bytes(bytes) => hex(bytes),
        Value::Text(text) => format!("'{text}'"),
        other => panic!("no notation for {other:?}"),
    }
}

pub type Null = ();

impl Sample for Null {
    fn draw(_: &mut Tape<'_>) -> Self {}

    fn show(&self) -> String {
        "null".into()
    }
}

macro_rules! samples {
    ($($ty:ty: |$tape:ident| $draw:expr, |$this:ident| $show:expr;)+) => {$(
        impl $crate::sample::Sample for $ty {
            fn draw($tape: &mut $crate::sample::Tape<'_>) -> Self {
                $draw
            }

            fn show(&self) -> String {
                let $this = self;
                $show
            }
        }
    )+};
}
pub(crate) use samples;

samples! {
    bool: |tape| tape.index(2) == 1, |this| this.to_string();
    u8: |tape| tape.octet(), |this| this.to_string();
    i8: |tape| tape.octet().cast_signed(), |this| this.to_string();
    u16: |tape| tape.within(0, 65535) as u16, |this| this.to_string();
    Integer: |tape| (i64::from_be_bytes(tape.array()) >> tape.index(64)).into(), |this| this.to_string();
    OctetString: |tape| tape.octets(0, 140).into(), |this| hex(this);
    ObjectIdentifier:
        |tape| {
            let root = [tape.index(3) as u32, tape.index(40) as u32];
            let arcs = (0..tape.index(6)).map(|_| tape.within(0, 1 << 24) as u32);
            Self::new(root.into_iter().chain(arcs).collect::<Vec<_>>()).unwrap()
        },
        |this| format!("'{}'", this.iter().map(u32::to_string).collect::<Vec<_>>().join("."));
}

impl<const N: usize> Sample for rasn::types::FixedOctetString<N> {
    fn draw(tape: &mut Tape<'_>) -> Self {
        tape.array().into()
    }

    fn show(&self) -> String {
        hex(&**self)
    }
}

impl<T: Sample> Sample for Option<T> {
    fn draw(tape: &mut Tape<'_>) -> Self {
        (!T::ABSENT && tape.draw()).then(|| tape.draw())
    }

    fn show(&self) -> String {
        self.as_ref().map(T::show).unwrap_or_default()
    }
}

impl<T: Sample> Sample for Box<T> {
    fn draw(tape: &mut Tape<'_>) -> Self {
        Self::new(tape.draw())
    }

    fn show(&self) -> String {
        T::show(self)
    }
}

impl<T: Sample> Sample for Vec<T> {
    fn draw(tape: &mut Tape<'_>) -> Self {
        (0..tape.index(4)).map(|_| tape.draw()).collect()
    }

    fn show(&self) -> String {
        items(self.iter().map(T::show))
    }
}

/// Declares types to rasn, and makes each a [`Sample`]. `struct Name(Inner) = |tape| draw, |this| show;`
/// is a constrained type.
macro_rules! declare {
    () => {};
    // rasn recognises `Option` by its spelling, which a `ty` fragment would hide.
    ($(#[$($meta:tt)*])* struct $name:ident {
        $($(#[$($field_meta:tt)*])* $field:ident: $ty:ident $(<$inner:ty>)?,)+
    } $($rest:tt)*) => {
        #[derive(Debug, rasn::AsnType, rasn::Encode)]
        $(#[$($meta)*])*
        pub struct $name { $($(#[$($field_meta)*])* pub $field: $ty $(<$inner>)?,)+ }
        $crate::sample::samples! {
            $name: |tape| Self { $($field: tape.draw(),)+ },
                |this| $crate::sample::members([$((stringify!($field), this.$field.show()),)+]);
        }
        declare!($($rest)*);
    };
    ($(#[$($meta:tt)*])* struct $name:ident($inner:ty) = |$tape:ident| $draw:expr, |$this:ident| $show:expr;
        $($rest:tt)*) => {
        #[derive(Debug, rasn::AsnType, rasn::Encode)]
        #[rasn(delegate)]
        $(#[$($meta)*])*
        pub struct $name(pub $inner);
        $crate::sample::samples! { $name: |$tape| Self($draw), |outer| { let $this = &outer.0; $show }; }
        declare!($($rest)*);
    };
    ($(#[$($meta:tt)*])* choice $name:ident {
        $($(#[$($variant_meta:tt)*])* $variant:ident($ty:ty),)+
    } $($rest:tt)*) => {
        #[derive(Debug, rasn::AsnType, rasn::Encode)]
        #[rasn(choice)]
        $(#[$($meta)*])*
        pub enum $name { $($(#[$($variant_meta)*])* $variant($ty),)+ }
        $crate::sample::samples! {
            $name:
                |tape| {
                    type Draw = fn(&mut $crate::sample::Tape<'_>) -> $name;
                    let all: &[(bool, Draw)] = &[$((<$ty>::ABSENT, |tape| Self::$variant(tape.draw())),)+];
                    let sent: Vec<_> = all.iter().filter(|(absent, _)| !absent).collect();
                    sent[tape.index(sent.len())].1(tape)
                },
                |this| match this {
                    $(Self::$variant(value) => $crate::sample::members([(stringify!($variant), value.show())]),)+
                };
        }
        declare!($($rest)*);
    };
    ($(#[$($meta:tt)*])* enum $name:ident { $($variant:ident = $value:tt,)+ } $($rest:tt)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, rasn::AsnType, rasn::Encode)]
        #[rasn(enumerated)]
        $(#[$($meta)*])*
        pub enum $name { $($variant = $value,)+ }
        $crate::sample::samples! {
            $name: |tape| { let all = [$(Self::$variant),+]; all[tape.index(all.len())] },
                |this| $crate::sample::plain(&format!("{this:?}"));
        }
        declare!($($rest)*);
    };
}
pub(crate) use declare;

/// Text of one octet a character, in the notation of [`show`].
pub fn quoted(bytes: &[u8]) -> String {
    format!("'{}'", String::from_utf8_lossy(bytes))
}
