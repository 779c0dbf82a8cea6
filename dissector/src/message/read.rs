//! Fills a message with the fields that tracking needs.

use super::codec::tree::Span;
use super::codes::CodeSet;
use super::isup::{self, Fit, Framing, Misfit, Parameter, ParameterId, Ss7Variant};
use super::outline::Outline;
use super::q931::{self, Cause, ElementId, Elements};
use super::rose::dialect::Guess;
use super::rose::{apdu, facility};
use super::{Buffers, Damage, DecodeError, Dialect, Kind, Message, Protocol};

/// Where a buffer begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// A Q.931 message, from the protocol discriminator.
    Q931,
    /// An H.225.0 message, from the protocol discriminator.
    H225,
    /// The contents of a Facility element, from the protocol profile or from the first component.
    Facility,
    /// An H.450.1 supplementary service APDU.
    H450,
    /// An ISUP message, from the circuit identification code.
    Isup,
    /// An ISUP message, from the service information octet of MTP3.
    Mtp3,
}

/// The SS7 variant of a link. It is kept until a message suits another one better.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ss7Guess {
    pub variant: Ss7Variant,
    pub from_setting: bool,
}

impl Ss7Guess {
    pub fn new(setting: Option<Ss7Variant>) -> Self {
        Self { variant: setting.unwrap_or_default(), from_setting: setting.is_some() }
    }
}

impl<'a> Message<'a> {
    /// Decodes one buffer with no state. A dialect or variant that is not given is inferred from the buffer alone.
    pub fn decode(bytes: &'a [u8], layer: Layer, dialect: Option<Dialect>, ss7: Option<Ss7Variant>) -> Self {
        let protocol = match layer {
            Layer::Q931 | Layer::Facility => Protocol::Q931,
            Layer::H225 | Layer::H450 => Protocol::H225,
            Layer::Isup | Layer::Mtp3 => Protocol::Isup,
        };
        let mut message = Self::new(bytes, protocol, Box::default());
        match layer {
            Layer::Q931 | Layer::H225 => message.read_q931(),
            Layer::Facility => message.damage = facility::read_alone(bytes, &mut message.buffers).err(),
            Layer::H450 => {
                message.damage = apdu::read(Span::new(0, bytes.len()), bytes, &mut message.buffers).err()
            }
            Layer::Isup => message.read_isup(Framing::Circuit, &mut Ss7Guess::new(ss7)),
            Layer::Mtp3 => message.read_isup(Framing::Mtp3, &mut Ss7Guess::new(ss7)),
        }
        message.bound(dialect)
    }

    /// Elements with no header before them. The message type means nothing.
    pub(crate) fn of_elements(bytes: &'a [u8], dialect: Option<Dialect>) -> Self {
        let mut message = Self::new(bytes, Protocol::Q931, Box::default());
        let mut outline = Outline { kind: Kind::Q931(q931::MessageType(0)), ..Outline::EMPTY };
        message.damage =
            outline.read_elements(Elements::new(bytes, false), bytes, false, &mut message.buffers);
        message.fill(&outline);
        message.bound(dialect)
    }

    /// ISUP from its message type on, as SIP-I carries it.
    pub(crate) fn of_isup_body(bytes: &'a [u8], ss7: Option<Ss7Variant>) -> Self {
        let mut message = Self::new(bytes, Protocol::Isup, Box::default());
        message.read_isup(Framing::Bare, &mut Ss7Guess::new(ss7));
        message
    }

    /// Gives each component its operation, from this message alone.
    fn bound(mut self, dialect: Option<Dialect>) -> Self {
        let (mut guess, bytes) = (Guess::new(dialect), self.bytes);
        self.weigh_dialect(&mut guess);
        let Buffers { tree, components, .. } = &mut *self.buffers;
        for record in components {
            let dialect = record.dialect(guess.dialect);
            record.bind(record.named_operation(dialect, bytes), dialect, bytes, tree);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8], protocol: Protocol, mut buffers: Box<Buffers>) -> Self {
        buffers.clear();
        Self {
            bytes,
            protocol,
            variant: Ss7Variant::Itu,
            kind: Kind::Absent,
            reference: None,
            to_originator: false,
            label: None,
            body: bytes,
            present: CodeSet::EMPTY,
            calling: None,
            called: None,
            cause: None,
            channel: &[],
            damage: None,
            buffers,
        }
    }

    /// Says that the snap length, and not the sender, is why the message ends early.
    pub(crate) fn mark_cut(&mut self) {
        let (field, offset) =
            self.damage.map_or(("message", self.bytes.len()), |damage| (damage.field, damage.offset));
        self.damage = Some(Damage::new(DecodeError::SnapLength, field, offset));
    }

    pub(crate) fn weigh_dialect(&mut self, guess: &mut Guess) {
        let Buffers { tree, components, .. } = &mut *self.buffers;
        components.iter_mut().for_each(|record| guess.weigh(record, self.bytes, tree));
    }

    /// All that can be read of a message on a D channel without the state of its link.
    #[inline(always)]
    pub(crate) fn read_d_channel(&mut self) {
        self.read_q931();
        self.buffers.bind_as_shown(self.bytes);
    }

    #[inline(always)]
    pub(crate) fn read_q931(&mut self) {
        let mut outline = Outline::EMPTY;
        self.damage = outline.read(self.bytes, self.protocol == Protocol::H225, &mut self.buffers);
        self.fill(&outline);
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, outline: &Outline) {
        let bytes = self.bytes;
        (self.kind, self.reference, self.to_originator) =
            (outline.kind, outline.reference, outline.to_originator);
        (self.body, self.present) = (&bytes[outline.header_length.into()..], outline.present);
        if let Some(contents) = outline.contents(ElementId::CALLING_PARTY_NUMBER, outline.calling, bytes) {
            self.calling = q931::digits(contents);
        }
        if let Some(contents) = outline.contents(ElementId::CALLED_PARTY_NUMBER, outline.called, bytes) {
            self.called = q931::digits(contents);
        }
        if let Some(contents) = outline.contents(ElementId::CAUSE, outline.cause, bytes) {
            self.cause = Cause::parse(contents);
        }
        if let Some(contents) = outline.contents(ElementId::CHANNEL_IDENTIFICATION, outline.channel, bytes) {
            self.channel = contents;
        }
    }

    #[inline]
    pub(crate) fn read_isup(&mut self, framing: Framing, guess: &mut Ss7Guess) {
        let fit = self.read_isup_as(framing, guess.variant);
        if fit < Fit::Exact && !guess.from_setting {
            self.reconsider_variant(framing, guess, fit);
        }
    }

    #[cold]
    fn reconsider_variant(&mut self, framing: Framing, guess: &mut Ss7Guess, fit: Fit) {
        // Without a routing label, China and Japan look like ITU.
        let candidates = if framing == Framing::Mtp3 { Ss7Variant::ALL } else { &Ss7Variant::ALL[..2] };
        let mut best = fit.max(Fit::UnknownType);
        for &variant in candidates {
            let mut trial = Self::new(self.bytes, Protocol::Isup, Box::default());
            let fit = trial.read_isup_as(framing, variant);
            // Almost any bytes fit loosely behind a label of the wrong length.
            if fit > best && (fit >= Fit::Cut || framing != Framing::Mtp3) {
                (*self, guess.variant, best) = (trial, variant, fit);
            }
        }
    }

    fn read_isup_as(&mut self, framing: Framing, variant: Ss7Variant) -> Fit {
        let bytes = self.bytes;
        self.variant = variant;
        let header =
            isup::header(bytes, framing, variant).map_err(|error| Damage::new(error.into(), "header", 0));
        let fit = header.map_err(Misfit::from).and_then(|(body, header)| {
            (self.kind, self.body) = (Kind::Isup(header.message_type), body);
            (self.reference, self.label) = (header.circuit, header.label);
            isup::read(
                header.message_type,
                variant,
                body,
                bytes,
                #[inline(always)]
                |parameter| self.note(parameter),
            )
        });
        fit.map(|(fit, _)| fit).unwrap_or_else(|Misfit { damage, fit }| {
            self.damage = Some(damage);
            fit
        })
    }

    #[inline(always)]
    fn note(&mut self, Parameter { id, contents, .. }: Parameter<'a>) {
        let first = self.present.insert(id.0);
        match id {
            ParameterId::CALLING_PARTY_NUMBER if first => self.calling = isup::digits(id, contents),
            ParameterId::CALLED_PARTY_NUMBER | ParameterId::SUBSEQUENT_NUMBER if first => {
                self.called = isup::digits(id, contents);
            }
            ParameterId::CAUSE if first => self.cause = Cause::parse(contents),
            ParameterId::GENERIC_NOTIFICATION => self.buffers.note_all(contents),
            ParameterId::NOTIFICATION_INDICATOR if self.variant == Ss7Variant::Ansi => {
                self.buffers.note_all(contents)
            }
            _ => {}
        }
    }
}
