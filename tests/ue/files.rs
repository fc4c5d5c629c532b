//! Subscribers in the forms that cores, simulators and SIM vendors write.

use auth5g::keys::{self, Key};
use auth5g::lab::{Challenged, Method, Subscriber, Ue};

use crate::common::node;
use crate::{IMSI, K, OP, OPC, ue, write};

/// Reads a file in which `$I`, `$K`, `$P` and `$C` stand for the IMSI, K, OP and OPc.
fn read(template: &str) -> Result<Vec<Subscriber>, String> {
    let text = template.replace("$I", IMSI).replace("$K", K).replace("$P", OP).replace("$C", OPC);
    let dir = tempfile::tempdir().unwrap();
    Subscriber::read_csv(write(&dir, "file", text).as_ref()).map_err(|error| error.to_string())
}

/// Each kind of file with one subscriber, and the SQN that it gives.
const FILES: &[(&str, u64)] = &[
    // Open5GS, through mongoexport and MongoDB's two shells.
    (
        r#"{"_id":{"$oid":"65"},"imsi":"$I","msisdn":[],"slice":[{"sst":1}],"security":{"k":"$K","op":null,"opc":"$C","rand":"$P","sqn":{"$numberLong":"97"}}}"#,
        97,
    ),
    (
        r#"// Exported today.
[{"imsi":"$I","security":{"k":"$K","op":"$P","opc":null,"sqn":97}}]"#,
        97,
    ),
    (
        "[\n  {\n    _id: ObjectId('65'),\n    imsi: '$I',\n    security: { k: '$K', opc: '$C', sqn: Long('97') }\n  }\n]",
        97,
    ),
    (r#"{ "imsi" : "$I", "security" : { "k" : "$K", "opc" : "$C", "sqn" : NumberLong(97) } }"#, 97),
    ("imsi,msisdn,security.k,security.op,security.opc,security.sqn\n$I,[],$K,,$C,97", 97),
    // free5GC's web console, and its UDR.
    (
        r#"{"ueId":"imsi-$I","AuthenticationSubscription":{"sequenceNumber":"000000000023","permanentKey":{"permanentKeyValue":"$K","encryptionKey":0,"encryptionAlgorithm":0},"milenage":{"op":{"opValue":"$P"}},"opc":{"opcValue":""}},"AccessAndMobilitySubscriptionData":{"gpsis":["msisdn-"]}}"#,
        0x23,
    ),
    (
        r#"{"ueId":"imsi-$I","encPermanentKey":"$K","encOpcKey":"$C","sequenceNumber":{"sqnScheme":"GENERAL","sqn":"000000000023"}}
{"ueId":"imsi-$I","servingPlmnId":"00101"}"#,
        0x23,
    ),
    // OpenAirInterface's two tables, and its UE.
    (
        "-- It's a dump.\n/*!40101 SET NAMES utf8 */;\nINSERT INTO `Sessions` (`ueid`, `dnn`) VALUES ('$I', 'a;b');\n\
      INSERT INTO `AuthenticationSubscription` (`ueid`, `encPermanentKey`, `protectionParameterId`, `sequenceNumber`, `algorithmId`, `encOpcKey`, `encTopcKey`) VALUES\n\
      ('$I', '$K', '$K', '{\\\"sqn\\\": \\\"000000000040\\\", \\\"lastIndexes\\\": {\\\"ausf\\\": 0}}', 'milenage', '$C', NULL)\n\
      ON DUPLICATE KEY UPDATE ueid = VALUES(ueid);",
        0x40,
    ),
    (
        "CREATE TABLE `users` (\n`imsi` varchar(15),\n`msisdn` varchar(46),\n`key` varbinary(16),\n`sqn` bigint(20),\n`rand` varbinary(16),\n`OPc` varbinary(16),\nPRIMARY KEY (`imsi`,`key`)\n);\n\
      INSERT INTO `users` VALUES ('$I','1',0x$K,00000000000000000351,'ebd0',UNHEX('$C'));",
        351,
    ),
    (
        "uicc0 = {\n  imsi = \"$I\";\n  key = \"$K\"; opc= \"$C\";\n  pdu_sessions = ({ dnn = \"oai\"; });\n}",
        32,
    ),
    // SD-Core's simapp.
    (
        "configuration:\n  subscribers:\n  - ueId-start: $I\n    ueId-end: \"$I\"\n    opc: $C\n    op: \"\"\n    key: $K\n    sequenceNumber: 16f3b3f70fc2",
        0x16f3_b3f7_0fc2,
    ),
    // srsRAN's HSS, with and without its comments, and its UE.
    (
        "# Kept as: \"Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\"\n# IMSI: the IMSI\n\
      #old,mil,001010000000001,$K,opc,$C,8000,1,7,dynamic\nue,mil,$I,$K,op,$P,8000,000000001234,7,dynamic",
        0x1234,
    ),
    ("ue,mil,$I,$K,opc,$C,8000,000000001234,7,dynamic", 0x1234),
    (
        "[rf]\nsrate = 11.52e6\n[usim]\nmode = soft\nalgo = milenage\n#op = $K\nopc  = $C\nk    = $K\nimsi = $I",
        32,
    ),
    // UERANSIM and PacketRusher.
    (
        "# IMSI number. IMSI = [MCC|MNC|MSISDN]\nsupi: 'imsi-$I'\nkey: '$K'\nop: '$C'\nopType: 'OPC'\namf: '8000'",
        32,
    ),
    (
        "gnodeb:\n  plmnlist: {mcc: '999', mnc: '70'}\nue:\n  hplmn:\n    mcc: '001'\n    mnc: '01'\n  msin: '0000000042'\n  key: $K\n  opc: $C\n  amf: 8000\n  sqn: '00000040'",
        0x40,
    ),
    // pySim, sysmocom, and a vendor's output file.
    ("Magic,8988211000000000001,1,1,$I,ffff,$K,$C", 32),
    ("Magic,8.98821E+18,1,1,$I,ffff,$K,$C,", 32),
    (
        "IMSI,ICCID,ACC,PIN1,PUK1,Ki,OPC,ADM1,KIC1,KID1,KIK1\n$I,8988211000000000001,0004,1234,12345678,$K,$C,11111111,$P,$P,$P",
        32,
    ),
    (
        "*HEADER\nQuantity: 1\nTransport_Key: 000\nvar_in:\nIMSI: $I\nvar_out: ICCID/IMSI/KI/OPC\n8988211000000000001  $I $K   $C",
        32,
    ),
    // Sheets.
    ("OP: $P\nIMSI;Ki;R1;C2\n$I;$K;64;01", 32),
    ("Name,IMSI,Key,OP,OP type,SQN (dec)\n#1 crane,$I,$K,$C,OPc,100", 100),
    ("sims:\n  '$I': {k: $K, opc: $C}", 32),
];

#[test]
fn every_kind_of_file_gives_the_same_keys() {
    let rand = [7; 16];
    let expected = Subscriber::new("", Method::FiveGAka).milenage.unwrap().outputs(&rand).res;
    for (file, sqn) in FILES {
        let subscribers = read(file).unwrap_or_else(|error| panic!("{error}:\n{file}"));
        let [subscriber] = &subscribers[..] else { panic!("not one subscriber:\n{file}") };
        assert_eq!(subscriber.supi, format!("imsi-{IMSI}"), "{file}");
        assert_eq!(subscriber.milenage.as_ref().unwrap().outputs(&rand).res, expected, "{file}");
        assert_eq!(
            (subscriber.sqn, subscriber.amf, subscriber.rand),
            (*sqn, [0x80, 0], None),
            "{file}"
        );
    }
}

#[test]
fn a_file_that_is_cut_short_anywhere_causes_no_panic_and_shows_no_key() {
    for (file, _) in FILES {
        for end in (0..file.len()).step_by(3) {
            let error = read(&file[..end]).err().unwrap_or_default();
            assert!([K, OP, OPC].iter().all(|key| !error.contains(&key[..12])), "{error}");
        }
    }
}

#[test]
fn methods_numbers_and_ranges_are_honoured() {
    let file =
        "imsi,msisdn,k,opc,authenticationMethod\n$I,\"[\"\"15550100\"\"]\",$K,$C,EAP_AKA_PRIME";
    let subscriber = &read(file).unwrap()[0];
    assert_eq!(subscriber.method, Method::EapAkaPrime);
    assert_eq!(subscriber.gpsi.as_deref(), Some("msisdn-15550100"));

    let range =
        read("- {ueId-start: '$I', ueId-end: '001010000000141', key: $K, opc: $C}").unwrap();
    assert_eq!((range.len(), range[99].supi.as_str()), (100, "imsi-001010000000141"));

    // YAML takes these for numbers.
    let ones = "1".repeat(32);
    let as_text = read(&format!("imsi,k,opc\n$I,{ones},$C")).unwrap().remove(0).milenage.unwrap();
    let as_number = read(&format!("imsi: $I\nk: {ones}\nopc: 0x$C")).unwrap().remove(0);
    assert_eq!(as_number.milenage.unwrap().outputs(&[0; 16]).res, as_text.outputs(&[0; 16]).res);
}

#[test]
fn what_changes_the_cryptography_is_refused_by_name() {
    for (file, words) in [
        ("imsi,k,opc,Algorithm\n$I,$K,$C,TUAK", "row 2: Algorithm names an algorithm"),
        ("imsi,k,opc,authenticationMethod\n$I,$K,$C,EAP_SIM", "authenticationMethod must be"),
        ("imsi,k,OP/OPc\n$I,$K,$C", "OP/OPc may be either"),
        ("imsi,k,op,OP_Type\n$I,$K,$C,1", "OP_Type must be"),
        ("imsi,k,opc,R3\n$I,$K,$C,8", "R3 changes"),
        ("imsi,k,opc,res_len\n$I,$K,$C,16", "res_len changes"),
        ("imsi,eKi,opc\n$I,$K,$C", "eKi changes"),
        ("imsi,Ki (encrypted),opc\n$I,$K,$C", "Ki (encrypted) changes"),
        ("Transport_Key: 001\nvar_out: IMSI/KI/OPC\n$I $K $C", "Transport_Key changes"),
        (r#"{"ueId":"$I","encPermanentKey":"$K","encTopcKey":"$C$C"}"#, "encTopcKey changes"),
        (
            r#"{"ueId":"$I","k":"$K","opc":"$C","protectionParameterId":"hsm-1"}"#,
            "protectionParameterId",
        ),
        (
            r#"{"imsi":"$I","k":"$K","opc":{"opcValue":"$C","encryptionKey":2}}"#,
            "encryptionKey changes",
        ),
        (r#"{"imsi":"$I","k":"$K","opc":"$C","security":{"key":"$P"}}"#, "k and key mean the same"),
        (
            r#"[{"imsi":"$I","k":"$K","opc":"$C"},{"k":"$K","opc":"$C"}]"#,
            "subscriber 2: the IMSI is missing",
        ),
        ("supi: imsi-$I\nkey: $K\nopc: $C\nprotectionScheme: 1", "homeNetworkPublicKey"),
        (
            "INSERT INTO t (imsi,k,opc) VALUES ('$I','$K','$C');\nUPDATE t SET opc='$P';",
            "line 2: UPDATE",
        ),
        ("- {ueId-start: '$I', ueId-end: '001019999999999', key: $K, opc: $C}", "a million"),
        ("a,1,1,1,n/a,ffff,$K,$C\nb,2,1,1,$I,ffff,$K,$C", "row 1: the IMSI"),
        ("PK\x03\x04", "save the sheet as CSV"),
    ] {
        let error = read(file).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

/// The vector is from `osmo-auc-gen -3 -a XOR`.
#[test]
fn the_test_algorithm_agrees_with_osmocom() {
    let [rand, autn, ck, ik] = [
        "23553cbe9637a89d218ae64dae47bf35",
        "5627ae1c109f9001650e605635ba8c03",
        "0e605627ae1c028bd5ec634c7f198965",
        "605627ae1c028bd5ec634c7f1989650e",
    ]
    .map(|hex| Key::<16>::from_hex(hex).unwrap());
    let mut ue = Ue::new(read("imsi,k,algorithm\n$I,$K,XOR").unwrap().remove(0));
    let answer = ue.challenge(rand.expose(), autn.expose(), "5G:NSWO").unwrap();
    let Challenged::Accepted { res_star, .. } = answer else { panic!("{answer:?}") };
    let res = hex::decode("650e605627ae1c02").unwrap();
    assert_eq!(res_star, keys::res_star(&ck, &ik, "5G:NSWO", rand.expose(), &res));
    assert_eq!(ue.sqn, 4628);
}

#[tokio::test]
async fn a_test_usim_gets_its_own_algorithm() {
    let dir = tempfile::tempdir().unwrap();
    let row = |auth| format!("ue,{auth},{IMSI},{K},opc,{OPC},9001,000000001234,7,dynamic");
    let file = write(&dir, "xor.csv", row("xor"));
    let node = node(&format!("lab.subscribers = {file:?}")).await;
    ue(&node, &["--subscribers", &file, "--sqn", "5000"]).await.is(0, "after resynchronising");
    ue(&node, &["--subscribers", &write(&dir, "mil.csv", row("mil"))])
        .await
        .is(1, "Wrong algorithm");
}
