//! One buffer, with no state.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use callstate_dissector::LinkSettings;
use callstate_dissector::message::{Layer, Message};

use crate::boundary::callstate_status::{self, CALLSTATE_ERROR_VALUE};
use crate::boundary::{array, given, guard, text};
use crate::buffer::callstate_buffer;
use crate::items::{Component, Writer, callstate_description};
use crate::settings;

/// A Q.931 message, from the protocol discriminator.
pub const CALLSTATE_LAYER_Q931: u32 = 1;
/// An H.225.0 message, from the protocol discriminator.
pub const CALLSTATE_LAYER_H225: u32 = 2;
/// An ISUP message, from the circuit identification code.
pub const CALLSTATE_LAYER_ISUP: u32 = 3;
/// An ISUP message, from the service information octet of MTP3.
pub const CALLSTATE_LAYER_MTP3: u32 = 4;
/// A BICC message, from the call instance code. Only an engine takes it.
pub const CALLSTATE_LAYER_BICC: u32 = 5;
/// An IP packet of either version. Only an engine takes it.
pub const CALLSTATE_LAYER_IP: u32 = 6;
/// A LAPD frame, from its address. Only an engine takes it.
pub const CALLSTATE_LAYER_LAPD: u32 = 7;
/// The contents of a Facility element. Only `callstate_decode` takes it.
pub const CALLSTATE_LAYER_FACILITY: u32 = 8;
/// An H.450.1 APDU. Only `callstate_decode` takes it.
pub const CALLSTATE_LAYER_H450: u32 = 9;

/// Decodes one buffer that begins at a `CALLSTATE_LAYER_`. Damage is an item of the description, and no error.
///
/// `dialect` and `ss7` take the values of those settings. Null infers them from the buffer alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn callstate_decode(
    layer: u32,
    data: *const u8,
    length: usize,
    dialect: *const c_char,
    ss7: *const c_char,
    buffer: Option<&mut callstate_buffer>,
    description: Option<&mut MaybeUninit<callstate_description>>,
) -> callstate_status {
    guard(|| {
        // SAFETY: the crate's terms.
        let (bytes, dialect, ss7) = unsafe { (array(data, length)?, text(dialect)?, text(ss7)?) };
        let (buffer, description) = (given(buffer)?, given(description)?);
        let layer = match layer {
            CALLSTATE_LAYER_Q931 => Layer::Q931,
            CALLSTATE_LAYER_H225 => Layer::H225,
            CALLSTATE_LAYER_ISUP => Layer::Isup,
            CALLSTATE_LAYER_MTP3 => Layer::Mtp3,
            CALLSTATE_LAYER_FACILITY => Layer::Facility,
            CALLSTATE_LAYER_H450 => Layer::H450,
            _ => return Err(CALLSTATE_ERROR_VALUE),
        };
        let mut link = LinkSettings::default();
        settings::set(&mut link, "dialect", dialect.unwrap_or_default())?;
        settings::set(&mut link, "ss7", ss7.unwrap_or_default())?;

        let message = Message::decode(bytes, layer, link.dialect, link.ss7);
        let tree = message.tree();
        let components = Component::all(&tree, bytes);
        let mut out = Writer::new(buffer);
        components.iter().for_each(|component| out.summarise(component.phrase()));
        out.message(message.name(), bytes, Some(0));
        out.beneath(|out| out.tree(&tree, bytes, &components, true, &mut |_, _| {}));
        description.write(out.finish(&[], &[]));
        Ok(())
    })
}
