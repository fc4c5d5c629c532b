//! Driving a rustls connection without a socket, and exporting its keys.

use rustls::{ConnectionCommon, ProtocolVersion};

use crate::eap::format::method;
use crate::eap::step::SessionKeys;
use crate::keys::Key;

/// Hands TLS records to a connection.
pub fn feed<Side>(
    connection: &mut ConnectionCommon<Side>,
    mut records: &[u8],
) -> Result<(), rustls::Error> {
    while !records.is_empty() {
        if !connection.read_tls(&mut records).is_ok_and(|taken| taken > 0) {
            return Err(rustls::Error::General("TLS takes no more data".into()));
        }
        connection.process_new_packets()?;
    }
    Ok(())
}

/// Takes the TLS records that a connection has to send.
pub fn drain<Side>(connection: &mut ConnectionCommon<Side>) -> Vec<u8> {
    let mut records = Vec::new();
    while connection.wants_write() && connection.write_tls(&mut records).is_ok() {}
    records
}

/// Exports the keys of a finished handshake (RFC 5216 2.3 for TLS 1.2, RFC 9190 2.3 for TLS 1.3).
pub fn session_keys<Side>(
    connection: &ConnectionCommon<Side>,
) -> Result<SessionKeys, rustls::Error> {
    export_keys(connection, b"client EAP encryption", method::TLS)
}

/// In TLS 1.2 each method has a label of its own. In TLS 1.3 they share one, and their type is the
/// context.
pub(in crate::eap) fn export_keys<Side>(
    connection: &ConnectionCommon<Side>,
    tls12_label: &[u8],
    method: u8,
) -> Result<SessionKeys, rustls::Error> {
    let (label, context): (&[u8], Option<&[u8]>) = match connection.protocol_version() {
        Some(ProtocolVersion::TLSv1_2) => (tls12_label, None),
        _ => (b"EXPORTER_EAP_TLS_Key_Material", Some(&[method])),
    };
    let mut material = Key::new([0; 128]);
    connection.export_keying_material(material.expose_mut(), label, context)?;
    Ok(SessionKeys { msk: material.part::<0, 64>(), k_ausf: material.part::<64, 32>() })
}
