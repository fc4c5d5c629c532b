//! A local socket that only the owner of a folder can use.
//!
//! Its name has a random part, which the folder's file `control` gives. The socket itself is not in
//! the folder, where it would trip up whoever copies that. Each side checks the other's user.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
#[cfg(target_os = "linux")]
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::os::unix::net::{self, SocketAddr};
use std::path::{Path, PathBuf};

use rustix::process::geteuid;
use tokio::net::{UnixListener, UnixStream};

const FILE: &str = "control";
const ROOT: u32 = 0;

pub(super) struct Listener {
    socket: UnixListener,
    folder: PathBuf,
}

impl Listener {
    /// The caller must hold the folder's lock for as long as this lasts.
    pub(super) fn bind(folder: &Path) -> io::Result<Self> {
        let secret = hex::encode(rand::random::<[u8; 8]>());
        let socket = net::UnixListener::bind_addr(&address(folder, &secret)?)?;
        socket.set_nonblocking(true)?;
        let mut options = OpenOptions::new();
        options.write(true).create(true).truncate(true).mode(0o600);
        options.open(folder.join(FILE))?.write_all(secret.as_bytes())?;
        Ok(Self { socket: UnixListener::from_std(socket)?, folder: folder.to_owned() })
    }

    pub(super) async fn accept(&self) -> io::Result<UnixStream> {
        let (stream, _) = self.socket.accept().await?;
        check_user(&stream, &self.folder)?;
        Ok(stream)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // One that is left behind leads nowhere.
        let _ = fs::remove_file(self.folder.join(FILE));
    }
}

/// Returns `None` if no server listens.
pub(super) fn connect(folder: &Path) -> io::Result<Option<UnixStream>> {
    let connected = fs::read(folder.join(FILE)).and_then(|secret| {
        let secret = String::from_utf8(secret).ok().filter(|it| hex::decode(it).is_ok());
        let address = address(folder, &secret.ok_or(ErrorKind::NotFound)?);
        net::UnixStream::connect_addr(&address.map_err(|_| ErrorKind::NotFound)?)
    });
    let stream = match connected {
        Ok(stream) => stream,
        Err(error) => match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::ConnectionRefused => {
                return Ok(None);
            }
            _ => return Err(error),
        },
    };
    stream.set_nonblocking(true)?;
    let stream = UnixStream::from_std(stream)?;
    check_user(&stream, folder)?;
    Ok(Some(stream))
}

fn check_user(stream: &UnixStream, folder: &Path) -> io::Result<()> {
    let user = stream.peer_cred()?.uid();
    if user == ROOT || user == geteuid().as_raw() || user == fs::metadata(folder)?.uid() {
        return Ok(());
    }
    Err(io::Error::new(ErrorKind::PermissionDenied, format!("user {user} does not own the store")))
}

/// The folder's inode is part of the name, so a copy of the folder does not lead to its server.
fn address(folder: &Path, secret: &str) -> io::Result<SocketAddr> {
    let folder = fs::metadata(folder)?;
    let name = format!("auth5g-{:x}-{:x}-{secret}", folder.dev(), folder.ino());
    #[cfg(target_os = "linux")]
    return SocketAddr::from_abstract_name(name);
    #[cfg(not(target_os = "linux"))]
    SocketAddr::from_pathname(Path::new("/tmp").join(name))
}
