//! Subscribers from a file, as SIM vendors and spreadsheets write them. No error quotes a key.

use std::collections::HashMap;
use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{Error, Method, Subscriber};
use crate::ids::is_digits;
use crate::keys::milenage::{MAX_SQN, Milenage};
use crate::keys::{Key, octets};

/// Each column, and the other names that it goes by, in lower-case letters and digits alone.
const COLUMNS: [&[&str]; 11] = [
    &["imsi", "supi"],
    &["k", "ki", "key"],
    &["opc"],
    &["op"],
    &["amf"],
    &["sqn"],
    &["rand"],
    &["method", "authtype"],
    &["msisdn", "gpsi"],
    &["akma"],
    &["error"],
];

impl Subscriber {
    /// Reads a CSV file with a header row; `docs/lab.md` has the columns.
    pub fn read_csv(path: &Path) -> Result<Vec<Self>, Error> {
        let failed = |reason: String| Error::Setup(format!("{}: {reason}", path.display()));
        parse(&crate::text::read(path).map_err(|error| failed(error.to_string()))?).map_err(failed)
    }
}

fn parse(text: &str) -> Result<Vec<Subscriber>, String> {
    // Title rows are skipped as lines, since a stray quote in one would swallow what follows.
    let mut offset = 0;
    let header = text.split_inclusive('\n').enumerate().find_map(|(skipped, line)| {
        offset += line.len();
        let with = |delimiter| {
            Some((skipped + 1, delimiter, records(line, delimiter).next()?.ok().filter(is_header)?))
        };
        // Of equals the last wins, so spaces count only where they are all that there is.
        b" |\t;,"
            .iter()
            .copied()
            .filter_map(with)
            .max_by_key(|(_, _, names)| names.iter().filter_map(column).count())
    });
    let (header_row, delimiter, names) =
        header.ok_or("no row names the columns; one must be called IMSI or SUPI")?;
    let columns: Vec<_> = names.iter().map(column).collect();
    if let Some(twice) = columns
        .iter()
        .flatten()
        .find(|name| columns.iter().flatten().filter(|other| other == name).count() > 1)
    {
        return Err(format!("row {header_row}: two columns are the {}", twice.to_uppercase()));
    }

    let (rest, mut rows, mut subscribers) = (&text[offset..], HashMap::new(), Vec::new());
    for record in records(rest, delimiter) {
        let record = record.map_err(|error| error.to_string())?;
        let position = record
            .position()
            .map_or((0, 0), |position| (position.line() as usize, position.byte() as usize));
        // The reader counts from the empty lines before a record.
        let row = header_row
            + position.0
            + rest.bytes().skip(position.1).take_while(|octet| *octet == b'\n').count();
        if record.iter().all(|cell| clean(cell).is_empty())
            || record[0].starts_with('#')
            || is_header(&record)
        {
            continue;
        }
        if record.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
            return Err(format!("row {row} has more cells than the header"));
        }
        let cell = |name: &str| {
            Some(clean(record.get(columns.iter().position(|found| *found == Some(name))?)?))
                .filter(|cell| !cell.is_empty())
        };
        let subscriber = subscriber(&cell).map_err(|reason| format!("row {row}: {reason}"))?;
        if let Some(earlier) = rows.insert(subscriber.supi.clone(), row) {
            return Err(format!(
                "row {row}: the IMSI is that of row {earlier}; if a spreadsheet has rounded them, format the column as text"
            ));
        }
        subscribers.push(subscriber);
    }
    Some(subscribers)
        .filter(|all| !all.is_empty())
        .ok_or_else(|| "there is no subscriber under the header".to_owned())
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
        .into_records()
}

/// A title may mention the IMSI, but it does not name a second column too.
fn is_header(record: &StringRecord) -> bool {
    record.iter().any(|name| column(name) == Some("imsi"))
        && record.iter().filter_map(column).count() > 1
}

fn column(heading: &str) -> Option<&'static str> {
    let name: String =
        heading.split('(').next()?.chars().filter(char::is_ascii_alphanumeric).collect();
    COLUMNS
        .iter()
        .find(|names| names.iter().any(|known| known.eq_ignore_ascii_case(&name)))
        .map(|names| names[0])
}

/// Without what keeps a spreadsheet from reading digits as a number: `'0010…` or `="0010…"`.
fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || "='\"\u{feff}\u{200b}‘’“”".contains(c))
}

fn subscriber<'a>(cell: &dyn Fn(&str) -> Option<&'a str>) -> Result<Subscriber, String> {
    let method = match cell("method")
        .map(|name| name.to_uppercase().replace(['-', '_', ' '], ""))
        .as_deref()
    {
        None | Some("5GAKA") => Method::FiveGAka,
        Some("EAPAKAPRIME" | "EAPAKA") => Method::EapAkaPrime,
        Some("EAPTLS") => Method::EapTls,
        Some("GATEWAY" | "NONE") => Method::Gateway,
        Some(_) => {
            return Err("the method must be 5G_AKA, EAP_AKA_PRIME, EAP_TLS or GATEWAY".into());
        }
    };
    let default = Subscriber::new(supi(cell("imsi").ok_or("the IMSI is missing")?)?, method);
    let failure = cell("error")
        .map(str::parse)
        .transpose()
        .map_err(|reason| format!("the error {reason}"))?;
    let key = |name| hex::<16>(name, cell(name)).map(|octets| octets.map(Key::new));
    let milenage = match (key("k")?, key("opc")?, key("op")?) {
        (Some(k), Some(opc), _) => Some(Milenage::with_opc(k, opc)),
        (Some(k), None, Some(op)) => Some(Milenage::with_op(k, &op)),
        (None, None, None)
            if failure.is_some() || matches!(method, Method::EapTls | Method::Gateway) =>
        {
            None
        }
        _ => return Err("AKA needs K, and OPc or OP".into()),
    };
    let akma = match cell("akma").map(str::to_lowercase).as_deref() {
        None | Some("0" | "no" | "n" | "false") => false,
        Some("1" | "yes" | "y" | "x" | "true") => true,
        Some(_) => return Err("AKMA must be yes or no".into()),
    };
    // Leading zeros mean nothing in these two, so a spreadsheet may drop them.
    let number = |name: &str, limit: u64| {
        let read =
            |text| u64::from_str_radix(&digits(text), 16).ok().filter(|number| *number <= limit);
        cell(name)
            .map(|text| {
                read(text).ok_or(format!(
                    "the {} must be a hex number up to {limit:x}; if a spreadsheet has changed it, \
                     format the column as text",
                    name.to_uppercase()
                ))
            })
            .transpose()
    };
    Ok(Subscriber {
        milenage,
        failure,
        akma,
        amf: number("amf", 0xffff)?.map_or(default.amf, |amf| (amf as u16).to_be_bytes()),
        sqn: number("sqn", MAX_SQN)?.unwrap_or(default.sqn),
        rand: hex("rand", cell("rand"))?,
        gpsi: cell("msisdn").map(gpsi).transpose()?,
        ..default
    })
}

fn supi(text: &str) -> Result<String, String> {
    let (kind, rest) = text
        .split_once('-')
        .filter(|(kind, _)| kind.len() > 2 && kind.bytes().all(|c| c.is_ascii_alphabetic()))
        .unwrap_or(("", text));
    let imsi = rest.replace(|c: char| c.is_whitespace() || c == '-', "");
    let advice = "format the column as text, and enter it again";
    match &*kind.to_lowercase() {
        kind @ ("nai" | "gli" | "gci") if !rest.contains(['\u{fffd}', '\n']) => {
            Ok(format!("{kind}-{rest}"))
        }
        // The prefix shows that the number was kept as text, whatever its length.
        "imsi" if is_digits(&imsi, 5..=15) => Ok(format!("imsi-{imsi}")),
        "" if is_digits(&imsi, 15..=15) => Ok(format!("imsi-{imsi}")),
        "" if is_digits(&imsi, 1..=14) => Err(format!(
            "the IMSI {imsi} has {} digits, not 15. If a spreadsheet has dropped its leading zeros, {advice}; if it is meant, write imsi-{imsi}",
            imsi.len()
        )),
        "" if imsi.len() < 24
            && imsi.replace(',', ".").parse::<f64>().is_ok()
            && !is_digits(&imsi, 1..=24) =>
        {
            Err(format!("a spreadsheet has turned the IMSI into the number {imsi}; {advice}"))
        }
        _ => Err("the IMSI must be 15 digits, or a SUPI such as nai-user@example.org".into()),
    }
}

fn gpsi(text: &str) -> Result<String, String> {
    let number = text
        .trim_start_matches("msisdn-")
        .replace(|c: char| c.is_whitespace() || "+-()".contains(c), "");
    match text.starts_with("extid-") {
        true => Ok(text.to_owned()),
        false if is_digits(&number, 5..=15) => Ok(format!("msisdn-{number}")),
        false => Err("the MSISDN must be 5 to 15 digits; if a spreadsheet has changed it, format the column as text".into()),
    }
}

fn digits(text: &str) -> zeroize::Zeroizing<String> {
    text.trim_start_matches("0x")
        .trim_start_matches("0X")
        .replace(|c: char| c.is_whitespace() || c == ':', "")
        .into()
}

fn hex<const N: usize>(name: &str, cell: Option<&str>) -> Result<Option<[u8; N]>, String> {
    cell.map(|text| {
        octets(&digits(text)).ok_or(format!("{} must be {} hex digits", name.to_uppercase(), 2 * N))
    })
    .transpose()
}
