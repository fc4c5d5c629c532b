//! FreeRADIUS as a slice's AAA server, with nothing of the system's configuration.

use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::ca::{Ca, Identity};
use crate::common::{Process, free_port};
use crate::{find_program, program, run};

pub const SECRET: &str = "between the two";
pub const PASSWORD: &str = "opens slices";

/// TS 29.061 16.4.7.2 and TS 29.561 16.3.1, which its own dictionary lacks.
const DICTIONARY: &str = "
BEGIN-VENDOR 3GPP
ATTRIBUTE Test-External-Identifier 28 string
ATTRIBUTE Test-S-NSSAI 200 octets
END-VENDOR 3GPP
";

/// The server is `radiusd`, except on Debian and its derivatives, which rename it.
pub fn server_program() -> PathBuf {
    find_program("radiusd")
        .or_else(|| find_program("freeradius"))
        .expect("neither radiusd nor freeradius was found: install the package freeradius")
}

pub struct FreeRadius {
    pub process: Process,
    pub port: u16,
    dir: TempDir,
}

impl FreeRadius {
    /// It offers EAP-MD5 and then EAP-TLS, and admits only two GPSIs, only to slice 1-0000ab.
    pub async fn start(ca: &Ca) -> Self {
        let dir = TempDir::new().unwrap();
        let port = free_port();
        let (Identity { certificate, key, .. }, ca) = (ca.issue("aaa"), ca.certificate());
        let here = dir.path();
        let server = server_program();
        // The modules are under the prefix of `PREFIX/sbin/radiusd`, in a folder that varies.
        let installed = server.canonicalize().unwrap();
        let prefix = installed.ancestors().nth(2).unwrap();
        let settings = format!(
            r#"
prefix = {prefix:?}
libdir = "${{prefix}}/lib64/freeradius:${{prefix}}/lib/freeradius:${{prefix}}/lib"
localstatedir = {here:?}
logdir = {here:?}
run_dir = {here:?}
security {{
    reject_delay = 0
}}
client nssaaf {{
    ipaddr = 127.0.0.1
    secret = "{SECRET}"
    require_message_authenticator = yes
}}
modules {{
    always reject {{
        rcode = reject
    }}
    eap {{
        default_eap_type = md5
        md5 {{
        }}
        tls-config ours {{
            certificate_file = {certificate:?}
            private_key_file = {key:?}
            ca_file = {ca:?}
            ecdh_curve = ""
            fragment_size = 4000
        }}
        tls {{
            tls = ours
        }}
    }}
}}
server slices {{
    listen {{
        type = auth
        ipaddr = 127.0.0.1
        port = {port}
    }}
    authorize {{
        if ("%{{Test-S-NSSAI}}" != "0x010000ab") {{
            reject
        }}
        if ("%{{Calling-Station-Id}}/%{{Test-External-Identifier}}" !~ /^(15550100001.|.ue@example.org)$/) {{
            reject
        }}
        update control {{
            &Cleartext-Password := "{PASSWORD}"
        }}
        eap
    }}
    authenticate {{
        eap
    }}
    post-auth {{
        if (&User-Name == "framed") {{
            update reply {{
                &Service-Type := Framed-User
            }}
        }}
        if (&User-Name == "administrator") {{
            update reply {{
                &Service-Type := Administrative-User
            }}
        }}
        # Older versions sign a refusal only if it holds EAP, and we drop what is not signed.
        Post-Auth-Type REJECT {{
            update reply {{
                &Message-Authenticator := 0x00
            }}
        }}
    }}
}}
"#
        );
        fs::write(here.join("radiusd.conf"), settings).unwrap();
        fs::write(here.join("dictionary"), DICTIONARY).unwrap();
        let mut process = Process::start(Command::new(&server).arg("-Xd").arg(here));
        process.says("Ready to process requests").await;
        Self { process, port, dir }
    }

    /// Sends a `coa` or `disconnect` request with `radclient`, and returns its account of the answer.
    pub async fn demand(&self, to: SocketAddr, kind: &str, attributes: &str) -> String {
        let request = self.dir.path().join("request");
        let mut command = program("radclient", "freeradius-utils");
        fs::write(&request, attributes).unwrap();
        command
            .args(["-x", "-r", "20", "-t", "3", "-f"])
            .arg(request)
            .arg("-d")
            .arg(self.dir.path());
        let (_, output) = run(command.args([&to.to_string(), kind, SECRET])).await;
        output
            .split_once("Received ")
            .unwrap_or_else(|| panic!("no answer:\n{output}"))
            .1
            .to_owned()
    }
}
