//! Where settings come from, and what is said about wrong ones.

use auth5g::Config;

use crate::support::*;

/// Runs `auth5g config check` on a file, from another folder.
async fn check(file: &[u8], flags: &[&str], variables: &[(&str, &str)]) -> (i32, String) {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("auth5g.toml");
    std::fs::write(&path, file).unwrap();
    std::fs::write(dir.path().join("secret.txt"), "\u{feff}radius secret\r\n").unwrap();
    let mut command = auth5g(&["config", "check", path.to_str().unwrap()]);
    let (code, output) = finish(command.args(flags).envs(variables.iter().copied())).await;
    (code, output.replace(path.to_str().unwrap(), "FILE"))
}

#[track_caller]
fn complaint(text: &str) -> String {
    text.parse::<Config>().err().unwrap_or_else(|| panic!("accepted: {text}")).to_string()
}

#[tokio::test]
async fn flags_beat_variables_which_beat_the_file() {
    let file = b"server.listen = '127.0.0.1:1'";
    let variables = [("AUTH5G_SERVER__LISTEN", "127.0.0.1:2"), ("AUTH5G_LISTEN", "127.0.0.1:3")];
    let empty = [("AUTH5G_SERVER__LISTEN", ""), ("AUTH5G_LISTEN", ""), ("AUTH5G_NF", "")];
    for (file, variables, flags, port) in [
        (&b""[..], &[][..], &[][..], 7777),
        (file, &[], &[], 1),
        (file, &empty, &[], 1),
        (file, &variables[..1], &[], 2),
        (file, &variables, &[], 3),
        (file, &variables, &["--listen", "127.0.0.1:4"], 4),
    ] {
        let expected =
            format!("AUSF, NSSAAF, NEF, AANF of 001-01 on 127.0.0.1:{port}, in lab mode\n");
        assert_eq!(check(file, flags, variables).await, (0, format!("FILE is valid: {expected}")));
    }
}

#[tokio::test]
async fn serve_takes_the_same_layers() {
    let lab = lab().await;
    let dead = DeadPort::new();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("peers.udm = '{}'\nausf.link_lists = true", dead.root)).unwrap();
    let variables = [
        ("AUTH5G_CONFIG", file.path().to_str().unwrap()),
        ("AUTH5G_UDM", &dead.root),
        ("AUTH5G_ACCESS__ALLOW__NAUSF_AUTH", "AMF, SMF"),
    ];
    let (_process, root) = serve(&["--udm", lab.root().as_str()], &variables).await;
    let answer = start_with(&root, serde_json::json!({}), &[("user-agent", "SMF")]).await;
    assert!(answer.json()["_links"]["5g-aka"].is_array());
    assert_eq!(start(&root).await.status, 403);
}

#[tokio::test]
async fn a_variable_is_read_as_whatever_its_key_takes() {
    for (name, value, expected) in [
        ("SERVER__NF", "nef, aanf", "valid: NEF, AANF of"),
        ("SERVER__NF", "['ausf']", "valid: AUSF of"),
        ("NETWORK__GROUP_ID", "123", "is valid"),
        ("NETWORK__ROUTING_INDICATORS", "12", "is valid"),
        ("LIMITS__RUNS", "5", "is valid"),
        ("LIMITS__RUNS", "many", "limits.runs: expected a whole number, found a string"),
        ("LIMITS__RUNZ", "5", "limits.runz: unknown key `runz`; did you mean `runs`?"),
        ("NETWORK__PLMN", "99970", "network.plmn: \"99970\" is not a network"),
    ] {
        let (code, output) = check(b"", &[], &[(&format!("AUTH5G_{name}"), value)]).await;
        assert!(output.contains(expected), "{name}={value}: {output}");
        assert_eq!(code == 0, expected.contains("valid"));
    }
}

#[tokio::test]
async fn a_file_saved_on_windows_reads_the_same() {
    let text = "# Zürich\nnetwork.plmn = '228-01'\n\n[[nssaaf.aaa]]\nslices = ['1']\n\
        radius = '127.0.0.1:1812'\nsecret_file = 'secret.txt'\n";
    let forms = |text: &str| -> [Vec<u8>; 6] {
        let windows = text.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        [
            text.into(),
            windows.clone().into(),
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.chars().map(|latin_1| latin_1 as u8).collect(),
        ]
    };
    for (good, bad) in forms(text).iter().zip(forms(&text.replace("radius", "raduis"))) {
        let (code, output) = check(good, &[], &[]).await;
        assert!(code == 0 && output.contains("of 228-01"), "{output}");
        let expected = "error: FILE, line 6: unknown key `raduis`; did you mean `radius`?\n";
        assert_eq!(check(&bad, &[], &[]).await, (1, expected.into()));
    }
    let (_, output) = check(b"\nnetwork.group_id = 'Z\xfcrich'", &[], &[]).await;
    assert!(output.contains("line 2: this value is not UTF-8"), "{output}");
}

#[test]
fn a_wrong_value_is_named_by_its_line() {
    for (line, expected) in [
        ("[netwrok]", "unknown key `netwrok`; did you mean `network`?"),
        ("ausf.serving-networks = []", "did you mean `serving_networks`?"),
        ("ausf.eap_aka.Lenient_KDF = true", "did you mean `lenient_kdf`?"),
        ("network.plmn = '00101'", "is not a network like"),
        ("network.slices = ['1-ab']", "is not a slice like"),
        ("network.slices = '1'", "expected a list, found a string"),
        ("peers.timeout = 'long'", "is not a duration like"),
        ("peers.nrf = 'nrf.example.org'", "is not a URL like"),
        ("ausf.instance_id = 'one'", "is not a UUID"),
        ("ausf.nswo = 'yes'", "expected true or false, found a string"),
        ("limits.streams = 0", "above zero"),
        ("[[nef.uss]]", "`address`"),
        ("ausf.nswo\u{a0}= true", "no-break"),
        ("network.plmn = “001-01”", "curly quotes"),
        ("```toml", "Markdown fence"),
        (r#"tls.ca = "C:\certs\ca.pem""#, "single quotes"),
    ] {
        let complaint = complaint(&format!("# A comment\n\n{line}"));
        assert!(complaint.contains("line 3: ") && complaint.contains(expected), "{complaint}");
    }
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    const EAP_TLS: &str = "[ausf.eap_tls]\ncertificate = 'a'\nkey = 'b'\nca = 'c'\n";
    for (text, expected) in [
        ("server.nf = []", "names no function"),
        ("tls.certificate = 'a'", "go together"),
        ("tls.mutual = true", "tls.mutual needs"),
        ("peers.delegate_discovery = true", "needs peers.scp"),
        ("peers.timeout = 0", "peers.timeout must not be zero"),
        ("lab.enabled = true\npeers.nrf = 'http://127.0.0.1:1'", "brings its own"),
        ("ausf.eap_tls.ocsp = true", "needs ausf.eap_tls.certificate"),
        (&format!("{EAP_TLS}ocsp_url = 'https://ocsp.example.org'"), "must be an http URL"),
        (&format!("{EAP_TLS}ocsp_url = 'http://a'\nocsp_file = 'b'"), "only one of"),
        ("ausf.dcs = [{ realm = 'user@a.org' }]", "must be a domain name"),
        ("ausf.dcs = [{ realm = 'a.org' }, { realm = 'A.org' }]", "the same realm"),
        ("oauth2.key = [{}]", "needs one of"),
        ("oauth2.key = [{ file = 'a' }, { secret = '' }]", "number 2: the secret is empty"),
        ("access.allow.nausf-aut = []", "did you mean `nausf-auth`?"),
        (&format!("server.drain_to_instances.ausf = '{AUSF}'"), "needs server.drain_to"),
    ] {
        assert!(complaint(text).contains(expected), "{text}: {}", complaint(text));
    }
}

#[test]
fn no_complaint_repeats_a_secret() {
    for text in [
        "oauth2.key = [{ secret = 987654321 }]",
        "oauth2.key = '987654321'",
        "oauth2.key = [{ secret = '987654321 }]",
        "store.encryption_keys = '987654321'",
        "store.encryption_keys = ['987654321']",
        "store.url = 'reddis://:987654321@127.0.0.1'",
        "peers.nrf = 'http://user:987654321@127.0.0.1'",
    ] {
        assert!(!complaint(text).contains("987654321"), "{}", complaint(text));
    }
}

#[tokio::test]
async fn every_file_that_is_named_is_checked() {
    let ca = Ca::new();
    let mut mismatched = ca.server();
    let other = ca.server();
    assert_eq!(check(ca.section(&other).as_bytes(), &[], &[]).await.0, 0);
    mismatched.key = other.key;
    let public_key = format!("oauth2.key = [{{ file = {:?}, algorithm = 'HS256' }}]", ca.file());
    for (text, expected) in [
        (&*ca.section(&mismatched), "is not a usable key for the certificate"),
        ("tls.ca = 'secret.txt'", "secret.txt: holds no certificate"),
        ("tls.ca = 'absent.pem'", "absent.pem"),
        ("oauth2.key = [{ file = 'secret.txt' }]", "holds no certificate or public key"),
        ("oauth2.key = [{ secret_file = 'secret.txt' }]", "a secret needs 32 octets"),
        (&public_key, "HS256 does not go with this key"),
        ("store.encryption_key_files = ['secret.txt']", "64 hex digits"),
        ("lab.subscribers = 'absent.csv'", "absent.csv"),
    ] {
        let (code, output) = check(text.as_bytes(), &[], &[]).await;
        assert!(code == 1 && output.contains(expected), "{text}: {output}");
    }
}

/// Parsing the file anew for each of these comments would outlast the test's patience.
#[tokio::test]
async fn a_long_file_in_another_encoding_is_checked_in_good_time() {
    let comments = b"# caf\xe9\n".repeat(30_000);
    assert_eq!(check(&comments, &[], &[]).await.0, 0);
    let faulty = [&comments[..], b"network.group_id = '\xe9'"].concat();
    let (_, output) = check(&faulty, &[], &[]).await;
    assert!(output.contains("line 30001: this value is not UTF-8"), "{output}");
}

#[test]
fn a_complaint_quotes_little_of_a_long_key() {
    assert!(complaint(&format!("{} = 1", "k".repeat(5000))).len() < 1000);
}
