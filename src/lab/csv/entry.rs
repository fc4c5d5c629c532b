//! Reads one row of the file.

use super::cells;
use super::error::CellError;
use super::table::Row;
use crate::keys::Key;
use crate::keys::milenage::{MAX_SQN, Milenage};
use crate::lab::failure::Failure;
use crate::lab::method::Method;

/// What a row says about a subscriber. A cell that is empty is `None`.
pub(in crate::lab) struct Entry {
    pub(in crate::lab) supi: String,
    pub(in crate::lab) method: Method,
    pub(in crate::lab) failure: Option<Failure>,
    pub(in crate::lab) milenage: Option<Milenage>,
    pub(in crate::lab) akma: Option<bool>,
    pub(in crate::lab) amf: Option<u16>,
    pub(in crate::lab) sqn: Option<u64>,
    pub(in crate::lab) rand: Option<[u8; 16]>,
    pub(in crate::lab) gpsi: Option<String>,
}

impl Entry {
    pub(super) fn read(row: &Row<'_>) -> Result<Self, CellError> {
        let method = row.cell("method").map_or(Ok(Method::FiveGAka), cells::method)?;
        let supi = cells::supi(row.cell("imsi").ok_or(CellError::NoImsi)?)?;
        let failure = row.cell("error").map(str::parse).transpose().map_err(CellError::Failure)?;
        let milenage = milenage(row)?;
        let needs_keys =
            failure.is_none() && matches!(method, Method::FiveGAka | Method::EapAkaPrime);
        if needs_keys && milenage.is_none() {
            return Err(CellError::NoKeys);
        }
        Ok(Self {
            supi,
            method,
            failure,
            milenage,
            akma: row.cell("akma").map(cells::akma).transpose()?,
            amf: number(row, "amf", u16::MAX.into())?.map(|amf| amf as u16),
            sqn: number(row, "sqn", MAX_SQN)?,
            rand: octets(row, "rand")?,
            gpsi: row.cell("msisdn").map(cells::gpsi).transpose()?,
        })
    }
}

/// The keys of a row, which has either a whole set or none. OPc is preferred to OP.
fn milenage(row: &Row<'_>) -> Result<Option<Milenage>, CellError> {
    let k = octets(row, "k")?.map(Key::new);
    let opc = octets(row, "opc")?.map(Key::new);
    let op = octets(row, "op")?.map(Key::new);
    match (k, opc, op) {
        (Some(k), Some(opc), _) => Ok(Some(Milenage::with_opc(k, opc))),
        (Some(k), None, Some(op)) => Ok(Some(Milenage::with_op(k, &op))),
        (None, None, None) => Ok(None),
        _ => Err(CellError::NoKeys),
    }
}

fn octets(row: &Row<'_>, column: &'static str) -> Result<Option<[u8; 16]>, CellError> {
    row.cell(column).map(|text| cells::octets(text, column)).transpose()
}

fn number(row: &Row<'_>, column: &'static str, limit: u64) -> Result<Option<u64>, CellError> {
    row.cell(column).map(|text| cells::number(text, column, limit)).transpose()
}
