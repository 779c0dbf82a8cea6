//! Works out where pasted bytes begin, by reading them as each layer in turn.

use callstate_dissector::LinkSettings;
use callstate_dissector::message::{Dialect, Layer, Message, Node, Tree};
use clap::ValueEnum;

use super::lapd;
use super::print::Page;
use crate::args::HexLayer;
use crate::output::Context;

/// How well bytes suit a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Not,
    /// They have a message type of ISUP, as a fifth of all bytes would.
    Barely,
    /// They begin as it does, and are damaged or have octets to spare.
    Partly,
    Wholly,
}

/// Bytes, read as one layer.
pub struct Reading<'a> {
    bytes: &'a [u8],
    layer: HexLayer,
    lapd: Option<lapd::Header>,
    /// Where the message begins: after a LAPD header, a TPKT header, or an element's identifier and length.
    start: usize,
    /// A LAPD frame need not have one.
    message: Option<(Message<'a>, Tree)>,
}

/// The readings that fit best, if any fits.
pub fn best<'a>(bytes: &'a [u8], settings: &LinkSettings) -> Vec<Reading<'a>> {
    let all = HexLayer::value_variants().iter().map(|&layer| Reading::new(bytes, layer, settings));
    let mut readings: Vec<_> = all.filter(|reading| reading.fit() > Fit::Not).collect();
    // H.225.0 is Q.931 but for the length of one element.
    if readings.iter().any(|reading| reading.layer == HexLayer::H225) {
        readings.retain(|reading| reading.layer != HexLayer::Q931);
    }
    let best = readings.iter().map(Reading::fit).max();
    readings.retain(|reading| Some(reading.fit()) == best);
    readings
}

impl<'a> Reading<'a> {
    pub fn new(bytes: &'a [u8], layer: HexLayer, settings: &LinkSettings) -> Self {
        let lapd = lapd::header(bytes).filter(|_| layer == HexLayer::Lapd);
        let (start, inner) = match (layer, bytes) {
            (HexLayer::Lapd, _) => lapd
                .as_ref()
                .map_or((0, None), |header| (header.length, header.carries_q931.then_some(Layer::Q931))),
            (HexLayer::Q931, _) => (0, Some(Layer::Q931)),
            (HexLayer::H225, [3, 0, _, _, 8, ..]) => (4, Some(Layer::H225)),
            (HexLayer::H225, _) => (0, Some(Layer::H225)),
            (HexLayer::Facility, [0x1c, _, _, ..]) => (2, Some(Layer::Facility)),
            (HexLayer::Facility, _) => (0, Some(Layer::Facility)),
            (HexLayer::H450, _) => (0, Some(Layer::H450)),
            (HexLayer::Isup, _) => (0, Some(Layer::Isup)),
            (HexLayer::Mtp3, _) => (0, Some(Layer::Mtp3)),
        };
        let message =
            inner.map(|inner| Message::decode(&bytes[start..], inner, settings.dialect, settings.ss7));
        let message = message.map(|message| {
            let tree = message.tree();
            (message, tree)
        });
        Self { bytes, layer, lapd, start, message }
    }

    pub fn layer_name(&self) -> String {
        self.layer.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    pub fn is_damaged(&self) -> bool {
        self.message.as_ref().map_or(self.lapd.is_none(), |(_, tree)| tree.damage().is_some())
    }

    fn fit(&self) -> Fit {
        let Some((message, tree)) = &self.message else {
            return if self.lapd.as_ref().is_some_and(|header| header.stands_alone) {
                Fit::Wholly
            } else {
                Fit::Not
            };
        };
        let has = |name| tree.roots(message.bytes()).any(|node: Node<'_>| node.name() == name);
        let (is_known, first) = (message.name() != "UNKNOWN", message.bytes().first().copied().unwrap_or(0));
        let last_component = message.components().last();
        let is_recognised = match self.layer {
            HexLayer::Lapd | HexLayer::Q931 => is_known,
            HexLayer::H225 => is_known && (self.start > 0 || has("h323-UserInformation")),
            HexLayer::Facility => {
                last_component.is_some() || matches!(message.bytes(), [0x91 | 0x9f, 0xa1..=0xaa | 0x8b, ..])
            }
            HexLayer::H450 => message.components().any(|component| component.invoke_id().is_some()),
            HexLayer::Isup => is_known,
            // The service indicator of ISUP or of BICC.
            HexLayer::Mtp3 => is_known && matches!(first & 0x0f, 5 | 13),
        };
        let is_whole = !self.is_damaged() && message.is_exact();
        let has_operation = message.components().any(|component| component.operation().is_some());
        match self.layer {
            _ if !is_recognised => Fit::Not,
            // No variant uses the top two bits of the circuit identification code.
            HexLayer::Isup if self.bytes[1] >= 0x40 => Fit::Barely,
            _ if is_whole => Fit::Wholly,
            HexLayer::H450 if !has_operation => Fit::Not,
            HexLayer::Isup | HexLayer::Mtp3 if self.is_damaged() => Fit::Barely,
            _ => Fit::Partly,
        }
    }

    /// A dialect in which the same components are other operations, and as well formed.
    pub fn in_other_dialect(&self, settings: &LinkSettings) -> Option<(Dialect, String)> {
        let (message, _) = self.message.as_ref().filter(|_| settings.dialect.is_none())?;
        let operations = |message: &Message<'_>| -> Option<Vec<_>> {
            let named = message.components().filter(|component| component.operation_name().is_some());
            named
                .map(|component| Some(component.operation().filter(|_| component.damage().is_none())?.name()))
                .collect()
        };
        [Dialect::Etsi, Dialect::Qsig].into_iter().find_map(|dialect| {
            let mut settings = settings.clone();
            settings.dialect = Some(dialect);
            let other = operations(&Self::new(self.bytes, self.layer, &settings).message?.0)?;
            (Some(&other) != operations(message).as_ref()).then(|| (dialect, other.join(", ")))
        })
    }

    pub fn page(&self, context: &Context) -> String {
        let mut page = Page::new(self.bytes, context);
        let mut title = self.layer_name();
        if let Some(header) = &self.lapd {
            title += &format!(" {}", header.kind);
            header.fields.iter().for_each(|(range, name, value)| page.field(range.clone(), 0, name, value));
        } else if self.start > 0 {
            page.bytes(
                0..self.start,
                if self.layer == HexLayer::H225 { "tpkt" } else { "identifierAndLength" },
            );
        }
        match &self.message {
            Some((message, tree)) => page.message(message, tree, self.start),
            None if self.start < self.bytes.len() => page.bytes(self.start..self.bytes.len(), "undecoded"),
            None => {}
        }
        if self.layer == HexLayer::Lapd && self.lapd.is_none() {
            page.damage("the address or the control field is not that of a LAPD frame");
        }
        page.finish(&title, self.message.as_ref().map(|(message, _)| message))
    }
}
