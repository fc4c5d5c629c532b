//! The file of a backup.
//!
//! It is a line that names the format, then parts that each follow their length (4 octets,
//! big-endian), and last the SHA-256 of all before it. The first part is a [`Header`] in JSON. Each
//! other is a page of records, sealed as the store's records are, and the last is an empty page.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use super::error::CommandError;
use crate::state::Keyring;
use crate::store::{Item, Tag};

const KIND: &[u8] = b"auth5g backup ";
const FORMAT: &[u8] = b"1\n";

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// It is random, and binds the pages to this backup.
    pub(super) id: Tag,
    pub(super) time: String,
    /// Whether the store was one that replicas share.
    pub(super) is_shared: bool,
    pub(super) manifest: String,
}

/// A backup that is being written. It gets its name only when it is complete.
pub(super) struct NewArchive {
    path: PathBuf,
    file: BufWriter<NamedTempFile>,
    checksum: Sha256,
    id: Tag,
    pages: u64,
}

impl NewArchive {
    pub(super) fn create(path: &Path, header: &Header) -> Result<Self, CommandError> {
        let mut beginning = Vec::new();
        if let Ok(old) = File::open(path) {
            let read = old.take(KIND.len() as u64).read_to_end(&mut beginning);
            read.map_err(CommandError::of_file(path))?;
        }
        if !beginning.is_empty() && beginning != KIND {
            let path = path.display();
            return Err(CommandError::Refused(format!("{path} exists, and is not a backup")));
        }
        Self::begin(path, header).map_err(CommandError::of_file(path))
    }

    fn begin(path: &Path, header: &Header) -> io::Result<Self> {
        let file =
            tempfile::Builder::new().prefix(".auth5g-backup-").tempfile_in(folder_of(path))?;
        let mut archive = Self {
            path: path.to_owned(),
            file: BufWriter::new(file),
            checksum: Sha256::new(),
            id: header.id,
            pages: 0,
        };
        archive.write(&[KIND, FORMAT].concat())?;
        archive.write_part(&serde_json::to_vec(header)?)?;
        Ok(archive)
    }

    /// `items` is not empty, except at the end.
    pub(super) fn add(&mut self, items: &[Item], keyring: &Keyring) -> Result<(), CommandError> {
        let part = keyring.close_part(self.id, self.pages, &Item::encode_all(items))?;
        self.pages += 1;
        let written = self.write_part(&part.value);
        written.map_err(CommandError::of_file(&self.path))
    }

    pub(super) fn finish(mut self, keyring: &Keyring) -> Result<(), CommandError> {
        self.add(&[], keyring)?;
        let Self { path, mut file, checksum, .. } = self;
        let finish = || {
            file.write_all(&checksum.finalize())?;
            let file = file.into_inner()?;
            file.as_file().sync_all()?;
            file.persist(&path)?;
            if cfg!(unix) { File::open(folder_of(&path))?.sync_all() } else { Ok(()) }
        };
        finish().map_err(CommandError::of_file(&path))
    }

    fn write_part(&mut self, part: &[u8]) -> io::Result<()> {
        self.write(&u32::try_from(part.len()).map_err(io::Error::other)?.to_be_bytes())?;
        self.write(part)
    }

    fn write(&mut self, octets: &[u8]) -> io::Result<()> {
        self.checksum.update(octets);
        self.file.write_all(octets)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A backup whose checksum is right.
pub(super) struct Archive {
    path: PathBuf,
    file: BufReader<File>,
    pub(super) header: Header,
    /// Where the first page begins.
    start: u64,
    pages: u64,
}

impl Archive {
    pub(super) fn open(path: &Path) -> Result<Self, CommandError> {
        Self::verify(path).map_err(CommandError::of_file(path))
    }

    fn verify(path: &Path) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        let mut line = Vec::new();
        (&mut file).take((KIND.len() + FORMAT.len()) as u64).read_to_end(&mut line)?;
        if !line.starts_with(KIND) {
            return Err(io::Error::other(
                "it is not a backup of auth5g, or its beginning is damaged",
            ));
        }
        verify_checksum(&mut file)?;
        if !line.ends_with(FORMAT) {
            return Err(io::Error::other("it is a backup of a newer release"));
        }
        file.seek(io::SeekFrom::Start(line.len() as u64))?;
        let header = serde_json::from_slice(&read_part(&mut file)?)?;
        Ok(Self { path: path.to_owned(), start: file.stream_position()?, file, header, pages: 0 })
    }

    /// Returns `None` after the last page, and then begins again with the first.
    pub(super) fn next_page(
        &mut self,
        keyring: &Keyring,
    ) -> Result<Option<Vec<Item>>, CommandError> {
        let failed = CommandError::of_file(&self.path);
        let part = read_part(&mut self.file).map_err(&failed)?;
        let page = keyring.open_part(self.header.id, self.pages, part);
        let page = page.map_err(|_| failed(io::Error::other("it has been tampered with")))?;
        self.pages += 1;
        if page.is_empty() {
            self.file.seek(io::SeekFrom::Start(self.start)).map_err(failed)?;
            self.pages = 0;
            return Ok(None);
        }
        Ok(Some(Item::decode_all(&page)?))
    }
}

fn verify_checksum(file: &mut BufReader<File>) -> io::Result<()> {
    let damaged = || io::Error::other("it is damaged or cut off: its checksum is wrong");
    let mut stated = [0; 32];
    let length = file.get_ref().metadata()?.len().checked_sub(stated.len() as u64);
    file.rewind()?;
    let mut content = file.take(length.ok_or_else(damaged)?);
    let mut checksum = Sha256::new();
    let mut buffer = crate::sbi::Wiped(vec![0; 1 << 16]);
    while let count @ 1.. = content.read(&mut buffer.0)? {
        checksum.update(&buffer[..count]);
    }
    file.read_exact(&mut stated)?;
    if checksum.finalize()[..] == stated { Ok(()) } else { Err(damaged()) }
}

fn read_part(file: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 4];
    file.read_exact(&mut length)?;
    let length = u32::from_be_bytes(length);
    let mut part = Vec::new();
    if file.take(length.into()).read_to_end(&mut part)? < length as usize {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(part)
}
