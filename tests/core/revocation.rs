//! Revocation lists, as server and as client. OpenSSL makes the certificates and the lists.

use std::path::PathBuf;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

/// The section of `openssl.cnf` for each CA, and the extensions of what it issues.
const CONFIGURATION: &str = "
[ca]
default_ca = own
[own]
database = $ENV::CA.index
crlnumber = $ENV::CA.number
certificate = $ENV::CA.pem
private_key = $ENV::CA.key
default_md = sha256
default_crl_days = 30
crl_extensions = list
[list]
authorityKeyIdentifier = keyid
[req]
distinguished_name = list
[authority]
basicConstraints = critical, CA:true
keyUsage = keyCertSign, cRLSign
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
[holder]
subjectAltName = IP:127.0.0.1
authorityKeyIdentifier = keyid
";

/// A root, its intermediate `sub`, and the holders `one` and `two` under that.
struct Pki(TempDir);

impl Pki {
    fn new() -> Self {
        let pki = Self(TempDir::new().unwrap());
        std::fs::write(pki.path("openssl.cnf"), CONFIGURATION).unwrap();
        pki.authority("root", "root", None);
        pki.authority("sub", "sub", Some("root"));
        pki.holder("own", "root");
        pki.holder("one", "sub");
        pki.holder("two", "sub");
        pki
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    fn openssl(&self, ca: &str, arguments: &str) {
        let mut command = Command::new("openssl");
        command.current_dir(&self.0).env("CA", ca).env("OPENSSL_CONF", "openssl.cnf");
        let output = command.args(arguments.split_whitespace()).output().unwrap();
        assert!(output.status.success(), "{arguments}: {output:?}");
    }

    fn certify(&self, file: &str, name: &str, issuer: Option<&str>, extensions: &str) {
        let signer = issuer.map(|ca| format!("-CA {ca}.pem -CAkey {ca}.key")).unwrap_or_default();
        let key = format!("-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {file}.key");
        let content = format!("-subj /CN={name} -extensions {extensions}");
        self.openssl("", &format!("req -x509 {key} {content} {signer} -out {file}.pem"));
    }

    fn authority(&self, file: &str, name: &str, issuer: Option<&str>) {
        self.certify(file, name, issuer, "authority");
        std::fs::write(self.path(&format!("{file}.index")), "").unwrap();
        std::fs::write(self.path(&format!("{file}.number")), "FF").unwrap();
    }

    fn holder(&self, name: &str, issuer: &str) {
        self.certify(name, name, Some(issuer), "holder");
        self.join(&format!("{name}.chain"), &[&format!("{name}.pem"), &format!("{issuer}.pem")]);
    }

    fn join(&self, file: &str, parts: &[&str]) {
        let parts = parts.iter().map(|part| std::fs::read_to_string(self.path(part)).unwrap());
        std::fs::write(self.path(file), String::from_iter(parts)).unwrap();
    }

    fn revoke(&self, ca: &str, name: &str) {
        self.openssl(ca, &format!("ca -revoke {name}.pem"));
    }

    /// Writes the next list of a CA. All are of the same second, so only their numbers differ.
    fn list(&self, ca: &str, file: &str) {
        self.openssl(ca, &format!("ca -gencrl -crl_lastupdate 20200101000000Z -out {file}"));
    }

    fn section(&self, holder: &str, ca: &str, crls: &[&str]) -> String {
        let [chain, key] = ["chain", "key"].map(|kind| self.path(&format!("{holder}.{kind}")));
        let ca = self.path(ca);
        let crls = Vec::from_iter(crls.iter().map(|file| self.path(file)));
        format!("[tls]\ncertificate = {chain:?}\nkey = {key:?}\nca = {ca:?}\ncrls = {crls:?}\n")
    }

    /// Which of these holders a server with these files lets in.
    async fn clients<const N: usize>(
        &self,
        ca: &str,
        crls: &[&str],
        holders: [&str; N],
    ) -> Vec<bool> {
        let tls = self.section("own", ca, crls);
        let node = node(&format!("server.nf = ['aanf']\n{tls}mutual = true")).await;
        let mut admitted = Vec::new();
        for holder in holders {
            let mut curl = Command::new("curl");
            curl.current_dir(&self.0).args(["-qs", "--noproxy", "*", "--cacert", "root.pem"]);
            curl.args(["--cert", &format!("{holder}.chain"), "--key", &format!("{holder}.key")]);
            admitted.push(finish(curl.arg(node.api_root().as_str())).await.0 == 0);
        }
        admitted
    }

    /// Whether a NEF with these lists talks to an AAnF that has this holder's certificate.
    async fn trusts_server(&self, crls: &[&str], holder: &str) -> bool {
        let aanf =
            node(&format!("server.nf = ['aanf']\n{}", self.section(holder, "root.pem", &[]))).await;
        let peers = format!("peers = {{ aanf = '{}', timeout = '60s' }}", aanf.api_root());
        let ca = self.path("root.pem");
        let crls = Vec::from_iter(crls.iter().map(|file| self.path(file)));
        let tls = format!("tls = {{ ca = {ca:?}, crls = {crls:?} }}");
        let nef = node(&format!("server.nf = ['nef']\n{peers}\n{tls}")).await;
        let request = json!({ "aKId": "a@b", "afId": "app.example.org.0100000002" });
        let uri = format!("{}/3gpp-akma/v1/retrieve", nef.api_root());
        // The NEF relays the AAnF's 403, so that status shows that the AAnF was reached.
        match Http::default().json("POST", &uri, request).await.status {
            403 => true,
            504 => false,
            other => panic!("{other}"),
        }
    }
}

#[tokio::test]
async fn the_newest_list_counts_wherever_it_stands() {
    let pki = Pki::new();
    pki.list("sub", "old");
    pki.revoke("sub", "one");
    pki.list("sub", "new");
    pki.join("both", &["old", "new"]);
    assert_eq!(pki.clients("root.pem", &["old"], ["one", "two"]).await, [true, true]);
    for crls in [&["old", "new"][..], &["new", "old"], &["both"]] {
        assert_eq!(pki.clients("root.pem", crls, ["one", "two"]).await, [false, true], "{crls:?}");
    }
    assert!(!pki.trusts_server(&["both"], "one").await);
    assert!(pki.trusts_server(&["both"], "two").await);
}

#[tokio::test]
async fn an_expired_list_refuses_everyone_until_a_newer_one_is_there() {
    let pki = Pki::new();
    let dates = "-crl_lastupdate 20190101000000Z -crl_nextupdate 20190201000000Z";
    pki.openssl("sub", &format!("ca -gencrl {dates} -out expired"));
    pki.list("sub", "new");
    assert_eq!(pki.clients("root.pem", &["expired"], ["one"]).await, [false]);
    assert_eq!(pki.clients("root.pem", &["expired", "new"], ["one"]).await, [true]);
}

#[tokio::test]
async fn a_revoked_intermediate_is_not_trusted_even_if_it_is_among_our_cas() {
    let pki = Pki::new();
    pki.authority("lower", "lower", Some("sub"));
    pki.holder("three", "lower");
    pki.join("all.pem", &["root.pem", "sub.pem", "lower.pem"]);
    pki.list("sub", "of-sub");
    pki.list("lower", "of-lower");
    pki.list("root", "before");
    pki.revoke("root", "sub");
    pki.list("root", "after");

    let before = ["of-sub", "of-lower", "before"];
    let after = ["of-sub", "of-lower", "before", "after"];
    let holders = ["own", "one", "three"];
    assert_eq!(pki.clients("all.pem", &before, holders).await, [true, true, true]);
    assert_eq!(pki.clients("all.pem", &after, holders).await, [true, false, false]);
    assert_eq!(pki.clients("root.pem", &after, ["own", "one"]).await, [true, false]);
    assert_eq!(pki.clients("sub.pem", &after, ["one"]).await, [false]);
    assert!(pki.trusts_server(&["before"], "one").await);
    assert!(!pki.trusts_server(&["after"], "one").await);
}

#[tokio::test]
async fn a_ca_that_has_changed_its_key_has_a_list_for_each() {
    let pki = Pki::new();
    pki.authority("rekeyed", "sub", Some("root"));
    pki.holder("three", "rekeyed");
    pki.holder("four", "rekeyed");
    pki.revoke("sub", "one");
    pki.revoke("rekeyed", "three");
    pki.list("sub", "first");
    pki.list("rekeyed", "second");
    let holders = ["one", "two", "three", "four"];
    let admitted = pki.clients("root.pem", &["first", "second"], holders).await;
    assert_eq!(admitted, [false, true, false, true]);
}
