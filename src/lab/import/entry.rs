//! Reads what a record says about a subscriber.

use zeroize::Zeroizing;

use super::cells::{self, Choice};
use super::column::{Column, word};
use super::error::CellError;
use super::record::{Field, Record};
use crate::keys::Key;
use crate::keys::milenage::{MAX_SQN, Milenage};
use crate::keys::suci::Profile;
use crate::keys::xor::Xor;
use crate::lab::failure::Failure;
use crate::lab::method::Method;
use crate::lab::suci_settings::{PublicKey, SuciSettings};

/// What a file says about a subscriber. What it leaves out is `None`.
#[derive(Clone)]
pub(in crate::lab) struct Entry {
    pub(in crate::lab) supi: String,
    pub(in crate::lab) method: Method,
    pub(in crate::lab) failure: Option<Failure>,
    pub(in crate::lab) milenage: Option<Milenage>,
    pub(in crate::lab) xor: Option<Xor>,
    pub(in crate::lab) akma: Option<bool>,
    pub(in crate::lab) amf: Option<u16>,
    pub(in crate::lab) sqn: Option<u64>,
    pub(in crate::lab) rand: Option<[u8; 16]>,
    pub(in crate::lab) gpsi: Option<String>,
    pub(in crate::lab) suci: SuciSettings,
}

impl Entry {
    /// The subscriber of a record, or those of its range if there is `room` for them.
    pub(super) fn read_all(record: &Record, room: usize) -> Result<Vec<Self>, CellError> {
        let first = Self::read(record)?;
        let Some(last) = record.get(Column::LastImsi) else { return Ok(vec![first]) };
        let last = cells::supi(last)?;
        let number = |supi: &str| supi.strip_prefix("imsi-")?.parse::<u64>().ok();
        let (start, end) = number(&first.supi).zip(number(&last)).ok_or(CellError::Range)?;
        if last.len() != first.supi.len() || end < start || end - start >= room as u64 {
            return Err(CellError::Range);
        }
        let digits = last.len() - "imsi-".len();
        let entry =
            |imsi| Self { supi: format!("imsi-{imsi:0digits$}"), gpsi: None, ..first.clone() };
        Ok((start..=end).map(entry).collect())
    }

    fn read(record: &Record) -> Result<Self, CellError> {
        let supi = supi(record)?;
        record.fields.iter().try_for_each(|field| check(record, field))?;
        let (method, is_xor) = method_and_algorithm(record)?;
        let failure = record.get(Column::Error).map(str::parse).transpose();
        let failure = failure.map_err(CellError::Failure)?;
        let k = octets(record, Column::K, "k")?.map(Key::new);
        let (milenage, xor) =
            if is_xor { (None, k.map(Xor::new)) } else { (milenage(record, k)?, None) };
        let needs_keys =
            failure.is_none() && matches!(method, Method::FiveGAka | Method::EapAkaPrime);
        if needs_keys && milenage.is_none() && xor.is_none() {
            return Err(CellError::NoKeys);
        }
        let amf = record.get(Column::Amf).map(|text| cells::number(text, "amf", u16::MAX.into()));
        Ok(Self {
            suci: suci_settings(record, &supi)?,
            supi,
            method,
            failure,
            milenage,
            xor,
            akma: record.get(Column::Akma).map(cells::akma).transpose()?,
            amf: amf.transpose()?.map(|amf| amf as u16),
            sqn: sqn(record)?,
            rand: octets(record, Column::Rand, "rand")?,
            gpsi: record.get(Column::Msisdn).map(cells::gpsi).transpose()?,
        })
    }
}

fn supi(record: &Record) -> Result<String, CellError> {
    if let Some(text) = record.get(Column::Imsi).or(record.get(Column::UeId)) {
        return cells::supi(text);
    }
    match [Column::Mcc, Column::Mnc, Column::Msin].map(|column| record.get(column)) {
        [Some(mcc), Some(mnc), Some(msin)] if mcc.len() == 3 && mnc.len() > 1 => {
            cells::supi(&format!("imsi-{mcc}{mnc}{msin}"))
        }
        _ => Err(CellError::NoImsi),
    }
}

/// Refuses a field that changes the cryptography in a way that the lab does not follow, or that
/// contradicts an earlier one.
fn check(record: &Record, field: &Field) -> Result<(), CellError> {
    let name = || field.heading.name.to_string();
    let value = Zeroizing::new(word(&field.value));
    let is_harmless = match field.heading.column {
        Column::Unsupported(harmless) => {
            harmless.contains(&value.trim_start_matches("0x").trim_start_matches('0'))
        }
        // OpenAirInterface fills this with a copy of K, and does not encrypt.
        Column::ProtectionParameter => value.len() == 32 || value.trim_matches('0').is_empty(),
        Column::K | Column::Opc | Column::Op | Column::OpType | Column::Imsi => {
            let first = record.field(field.heading.column).unwrap_or(field);
            let earlier = Zeroizing::new(word(&first.value));
            if earlier.trim_start_matches("imsi") != value.trim_start_matches("imsi") {
                return Err(CellError::Contradiction([first.heading.name.to_string(), name()]));
            }
            true
        }
        _ => true,
    };
    if is_harmless { Ok(()) } else { Err(CellError::Unsupported(name())) }
}

/// The method, and whether the algorithm is that of test USIMs. Files mix the two up, so any of
/// their columns may give either.
fn method_and_algorithm(record: &Record) -> Result<(Method, bool), CellError> {
    let mut method = Method::FiveGAka;
    let mut is_xor = false;
    for Field { heading, value } in &record.fields {
        if matches!(heading.column, Column::Method | Column::Algorithm | Column::Auth) {
            match cells::choice(value) {
                Some(Choice::Method(chosen)) => method = chosen,
                Some(Choice::Xor) => is_xor = true,
                Some(Choice::Milenage) => {}
                None if heading.column == Column::Method => {
                    return Err(CellError::Method(heading.name.to_string()));
                }
                None => return Err(CellError::Algorithm(heading.name.to_string())),
            }
        }
    }
    Ok((method, is_xor))
}

/// The keys of a record, which has either a whole set or none. A type says which kind the operator's
/// key is, whatever its column is called. Without one, OPc is preferred to OP.
fn milenage(record: &Record, k: Option<Key<16>>) -> Result<Option<Milenage>, CellError> {
    let opc = octets(record, Column::Opc, "opc")?;
    let op = octets(record, Column::Op, "op")?;
    let either = octets(record, Column::OpOrOpc, "op or opc")?;
    let is_opc = match (record.field(Column::OpType), record.field(Column::OpOrOpc)) {
        (Some(kind), _) => match word(&kind.value).as_str() {
            "opc" => true,
            "op" => false,
            _ => return Err(CellError::OpType(kind.heading.name.to_string())),
        },
        (None, Some(field)) => return Err(CellError::NoOpType(field.heading.name.to_string())),
        (None, None) => opc.is_some(),
    };
    let value = if is_opc { opc.or(either).or(op) } else { op.or(either).or(opc) };
    match (k, value.map(Key::new)) {
        (Some(k), Some(opc)) if is_opc => Ok(Some(Milenage::with_opc(k, opc))),
        (Some(k), Some(op)) => Ok(Some(Milenage::with_op(k, &op))),
        (None, None) => Ok(None),
        _ => Err(CellError::NoKeys),
    }
}

fn sqn(record: &Record) -> Result<Option<u64>, CellError> {
    if let Some(text) = record.get(Column::DecimalSqn) {
        return cells::decimal_sqn(text).map(Some);
    }
    let Some(text) = record.get(Column::Sqn) else { return Ok(None) };
    // A UDR keeps the SequenceNumber of TS 29.505, which an SQL table holds as JSON.
    let object: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
    cells::number(object["sqn"].as_str().unwrap_or(text), "sqn", MAX_SQN).map(Some)
}

fn suci_settings(record: &Record, supi: &str) -> Result<SuciSettings, CellError> {
    let parts = record.get(Column::Mcc).zip(record.get(Column::Mnc));
    let plmn = parts.map(|(mcc, mnc)| [mcc, mnc].concat()).or(record.get(Column::Plmn).map(word));
    // A network that the IMSI does not begin with is a visited one, or has lost its zeros.
    let home = plmn
        .filter(|plmn| (5..=6).contains(&plmn.len()) && supi.starts_with(&format!("imsi-{plmn}")));
    let routing_indicator = record.get(Column::RoutingIndicator).map(cells::routing_indicator);
    Ok(SuciSettings {
        mnc_digits: home.map(|plmn| plmn.len() - 3),
        routing_indicator: routing_indicator.transpose()?,
        public_key: public_key(record)?,
    })
}

fn public_key(record: &Record) -> Result<Option<PublicKey>, CellError> {
    let profile = match record.get(Column::ProtectionScheme).map(word).as_deref() {
        None | Some("0") => return Ok(None),
        Some("1" | "a") => Profile::A,
        Some("2" | "b") => Profile::B,
        Some(_) => return Err(CellError::ProtectionScheme),
    };
    let id = record.get(Column::PublicKeyId).and_then(|id| id.parse().ok());
    let octets = record.get(Column::PublicKey).and_then(|key| hex::decode(word(key)).ok());
    let (id, octets) = id.zip(octets).ok_or(CellError::ProtectionScheme)?;
    Ok(Some(PublicKey { profile, id, octets }))
}

fn octets(
    record: &Record,
    column: Column,
    name: &'static str,
) -> Result<Option<[u8; 16]>, CellError> {
    record.get(column).map(|text| cells::octets(text, name)).transpose()
}
