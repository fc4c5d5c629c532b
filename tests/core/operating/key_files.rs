//! Certificates and keys as OpenSSL and editors save them.

use std::fs;
use std::path::Path;
use std::process::Command;

use auth5g::sbi::{Tls, TlsFiles};

use super::text;
use crate::support::*;

pub fn openssl(folder: &Path, arguments: &str) {
    let output = Command::new("openssl").args(arguments.split(' ')).current_dir(folder).output();
    let output = output.expect("`make test` installs openssl");
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
}

fn load(folder: &Path, certificate: &str, key: &str) -> Result<Tls, String> {
    let mut files = TlsFiles::default();
    files.identity = Some((folder.join(certificate), folder.join(key)));
    Tls::load(files).map_err(|error| error.to_string())
}

#[test]
fn each_form_is_read_or_named_with_a_command_that_converts_it() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for command in [
        "ecparam -genkey -name prime256v1 -out key.pem",
        "req -x509 -key key.pem -subj /CN=a -addext subjectAltName=DNS:a -out certificate.pem",
        "x509 -in certificate.pem -outform DER -out certificate.der",
        "x509 -in certificate.pem -text -out described.pem",
        "pkey -in key.pem -outform DER -out key.der",
        "pkcs8 -topk8 -in key.pem -passout pass:word -out encrypted.pem",
        "pkcs8 -topk8 -in key.pem -passout pass:word -outform DER -out encrypted.der",
        "ec -in key.pem -aes128 -passout pass:word -out traditional.pem",
        "pkcs12 -export -in certificate.pem -inkey key.pem -passout pass:word -out both.p12",
        "crl2pkcs7 -nocrl -certfile certificate.pem -outform DER -out chain.p7b",
        "req -new -key key.pem -subj /CN=a -out request.pem",
    ] {
        openssl(folder, command);
    }
    let pem = fs::read_to_string(folder.join("certificate.pem")).unwrap();
    let windows = format!("\u{feff}{}", pem.replace('\n', "\r\n"));
    let utf16 = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
    fs::write(folder.join("utf16.pem"), utf16).unwrap();
    fs::write(folder.join("cut.pem"), format!("{pem}{}", &pem[..200])).unwrap();

    for certificate in ["certificate.der", "described.pem", "utf16.pem"] {
        for key in ["key.pem", "key.der"] {
            assert_eq!(load(folder, certificate, key).err(), None);
        }
    }
    for (certificate, key, expected) in [
        ("certificate.pem", "encrypted.pem", "an encrypted key; `openssl pkey -in"),
        ("certificate.pem", "encrypted.der", "an encrypted key"),
        ("certificate.pem", "traditional.pem", "an encrypted key"),
        ("certificate.pem", "certificate.pem", "holds no private key, but a certificate"),
        ("both.p12", "key.pem", "a PKCS #12 bundle; `openssl pkcs12"),
        ("chain.p7b", "key.pem", "a PKCS #7 bundle; `openssl pkcs7"),
        ("request.pem", "key.pem", "a CA has yet to sign"),
        ("cut.pem", "key.pem", "section number 2 is cut off"),
    ] {
        let error = load(folder, certificate, key).err().unwrap();
        assert!(error.contains(expected), "{error}");
    }

    // OpenSSL 3.2 and later make version 1 only when asked to, and earlier ones know no such flag.
    let mut version_1 = Command::new("sh");
    let request = "openssl req -x509v1 -key key.pem -subj /CN=a -config /dev/null -out v1.pem";
    let signing = "openssl x509 -req -in request.pem -signkey key.pem -out v1.pem";
    version_1
        .args(["-c", &format!("{request} || {signing}")])
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(load(folder, "v1.pem", "key.pem").err().unwrap().contains("of version 1"));
}

#[tokio::test]
async fn every_ca_of_joined_files_is_trusted() {
    let [first, second] = [Ca::new(), Ca::new()];
    let [one, other] = [&first, &second].map(|ca| fs::read_to_string(ca.file()).unwrap());
    let server = second.server();
    for joined in [format!("\u{feff}{one}\u{feff}{other}"), format!("{}{other}", one.trim_end())] {
        let file = first.write("joined.pem", joined);
        let tls = second.section(&server).replace(text(&second.file()), text(&file));
        let node = node(&(tls + "mutual = true")).await;
        let client = second.client(Some(&second.function(AMF, Some("AMF"))));
        let uri = format!("{}{START}", node.api_root());
        assert_eq!(client.json("POST", &uri, request()).await.status, 201);
    }
}

#[tokio::test]
async fn the_key_of_an_nrf_verifies_tokens_in_each_form() {
    use base64::Engine;
    use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;

    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let claims = serde_json::json!({
        "iss": OTHER, "sub": AMF, "aud": "AUSF", "scope": "nausf-auth", "exp": now() + 600,
    });
    let signed = [r#"{"alg":"RS256"}"#.to_owned(), claims.to_string()].map(|it| BASE64.encode(it));
    fs::write(folder.join("signed"), signed.join(".")).unwrap();
    for command in [
        "genrsa -out key.pem 2048",
        "dgst -sha256 -sign key.pem -out signature signed",
        "rsa -in key.pem -RSAPublicKey_out -out pkcs1.pem",
        "rsa -in key.pem -RSAPublicKey_out -outform DER -out pkcs1.der",
        "pkey -in key.pem -pubout -outform DER -out public.der",
    ] {
        openssl(folder, command);
    }
    let signature = BASE64.encode(fs::read(folder.join("signature")).unwrap());
    let token = format!("Bearer {}.{signature}", signed.join("."));
    let with_key = |name| format!("[[oauth2.key]]\nfile = '{}'", text(&folder.join(name)));
    for name in ["pkcs1.pem", "pkcs1.der", "public.der"] {
        let node = node(&with_key(name)).await;
        let answer = start_with(node.api_root(), request(), &[("authorization", &token)]).await;
        assert_eq!(answer.status, 201, "{name}: {answer:?}");
    }
    let error = auth5g::Node::start(config(&with_key("key.pem"))).await.err().unwrap();
    assert!(error.to_string().contains("`openssl pkey -pubout -in"), "{error}");
}

#[test]
fn an_rsa_key_that_is_too_short_for_any_signature_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("auth5g.toml"), "[[oauth2.key]]\nfile = 'public.pem'").unwrap();
    for (bits, is_named) in [(1024, true), (2048, false)] {
        openssl(folder, &format!("genrsa -out key.pem {bits}"));
        openssl(folder, "pkey -in key.pem -pubout -out public.pem");
        let mut check = crate::common::auth5g(&["config", "check", "auth5g.toml"]);
        let output = check.current_dir(folder).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success() && said.contains(" bits") == is_named, "{said}");
    }
}
