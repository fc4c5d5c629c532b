//! Subscriber files, as SIM vendors and spreadsheets write them.

use auth5g::lab::{Failure, Method, Subscriber};
use auth5g::sbi::Cause;

use crate::calls::*;
use crate::vectors::{self, MILENAGE};

const K: &str = "465b5ce8b199b49faa5f0a2ee238a6bc";
const OP: &str = "cdc202d5123e20f62b6d676ac72cb318";
const OPC: &str = "cd63cb71954a9f4e48a5994e37a02baf";
const IMSI: &str = "001010000000042";

fn read(content: impl AsRef<[u8]>) -> Result<Vec<Subscriber>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    Subscriber::read_csv(file.path()).map_err(|error| error.to_string())
}

#[test]
fn every_dialect_reads_the_same() {
    let plain = format!("IMSI,Ki,OPc\n{IMSI},{K},{OPC}\n");
    let utf16 = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect();
    let mut files: Vec<Vec<u8>> = vec![
        utf16(u16::to_le_bytes, &format!("\u{feff}{}", plain.replace(',', "\t"))),
        utf16(u16::to_be_bytes, &format!("\u{feff}{plain}")),
        utf16(u16::to_le_bytes, &plain),
        [&b"Lieferung M\xfcller\n"[..], plain.as_bytes()].concat(),
    ];
    let texts = [
        format!("\u{feff}{}", plain.replace('\n', "\r\n")),
        plain.replace('\n', "\r"),
        plain.to_uppercase(),
        plain.replace(',', " , "),
        plain.replace(',', " "),
        format!("imsi, name, k, opc\n{IMSI}, Test SIM 1, {K}, {OPC}"),
        format!("imsi ;k ;opc \n{IMSI};{K};{OPC}"),
        format!("sep=;\n{}", plain.replace(',', ";")),
        format!("op,ICCID,key,supi\n{OP},8900100000000000001,{K},imsi-{IMSI}"),
        format!("Batch 7: IMSI and \"keys\n,,\n\n{plain}\n,,\n# the end\n"),
        format!("\"IMSI\",\"K (hex)\",\"OP_c\",\n\"=\"\"{IMSI}\"\"\",\"0x{K}\",'{OPC},\n"),
    ];
    files.extend(texts.map(String::into_bytes));

    let case = vectors::first(MILENAGE);
    for file in files {
        let subscribers =
            read(&file).unwrap_or_else(|error| panic!("{error}: {}", file.escape_ascii()));
        let [subscriber] = &subscribers[..] else { panic!("{}", file.escape_ascii()) };
        assert_eq!(subscriber.supi, format!("imsi-{IMSI}"));
        case.expect(
            "res",
            subscriber.milenage.as_ref().unwrap().outputs(&case.array("rand")).res.expose(),
        );
    }
}

#[test]
fn every_column_is_read() {
    let subscribers = read(format!(
        "imsi;k;opc;amf;sqn;rand;method;msisdn;akma;error\n\
         {IMSI};{K};{OPC};b9b9;ff9bb4d0b607;{OP};EAP-AKA';+1 555 0100;Yes;\n\
         nai-a@example.org;;;;;;eap_tls;extid-a@example.org;;\n\
         001010000000043;;;;;;;;;user not found"
    ));
    let [aka, tls, failing] = &subscribers.unwrap()[..] else { panic!("not three") };
    assert_eq!((aka.amf, aka.sqn, aka.akma), ([0xb9; 2], 0xff9b_b4d0_b607, true));
    assert_eq!((aka.method, aka.rand.map(hex::encode)), (Method::EapAkaPrime, Some(OP.into())));
    assert_eq!(aka.gpsi.as_deref(), Some("msisdn-15550100"));
    assert_eq!((tls.method, tls.gpsi.as_deref()), (Method::EapTls, Some("extid-a@example.org")));
    assert_eq!(failing.failure, Some(Failure::Cause(Cause::UserNotFound)));
}

#[test]
fn an_error_names_the_row_and_the_cause_but_no_key() {
    let keys = format!("{K};{OPC}");
    for (row, cause) in [
        (format!("1010000000043;{keys}"), "leading zeros"),
        (format!("2.0893E+14;{keys}"), "a spreadsheet has turned"),
        (format!("2,0893E+14;{keys}"), "a spreadsheet has turned"),
        (format!("{IMSI};{keys}"), "that of row 3"),
        (format!("{K};{keys}"), "15 digits"),
        (format!(";{keys}"), "IMSI is missing"),
        (format!("001010000000043;{};{OPC}", &K[1..]), "K must be 32 hex digits"),
        (format!("001010000000043;{K};"), "OPc or OP"),
        (format!("001010000000043;{keys};{K}"), "more cells"),
    ] {
        let error = read(format!("A title\nimsi;k;opc\n{IMSI};{keys}\n\n\n{row}\n")).unwrap_err();
        assert!(error.contains("row 6") && error.contains(cause), "{error}");
        assert!(!error.contains(&K[1..9]), "{error}");
    }
    for (file, cause) in [
        (format!("{IMSI};{keys}"), "no row names the columns"),
        ("imsi,k,opc\n".into(), "no subscriber"),
        (format!("imsi;k;opc;sqn\n{IMSI};{keys};1.00E+20"), "format the column as text"),
        (format!("imsi;k;ki\n{IMSI};{keys}"), "two columns"),
    ] {
        assert!(read(file).unwrap_err().contains(cause), "{cause}");
    }
}

#[tokio::test]
async fn a_file_takes_the_place_of_the_built_in_subscribers() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let rows = format!("imsi,k,op,error\n{IMSI},{K},{OP},\n001010000000043,,,403");
    std::fs::write(&file, rows).unwrap();
    let core = Core::start(&format!("lab.subscribers = {:?}", file.path())).await;
    let mut ue = auth5g::lab::Ue::new(Subscriber::new(format!("imsi-{IMSI}"), Method::FiveGAka));
    core.amf().authenticate(&mut ue).await.unwrap();
    core.begin("imsi-001010000000043", HOME).await.is_problem(403, Some("AUTHENTICATION_REJECTED"));
    core.begin(AKA_SUPI, HOME).await.is_problem(404, Some("USER_NOT_FOUND"));
}
