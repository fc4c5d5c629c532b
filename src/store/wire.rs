//! Messages between two processes of auth5g on one machine.
//!
//! A message is a head in CBOR, and an attachment that may hold keys. Their lengths come first, in
//! 4 octets each. Processes of different releases exchange these, so a head is only ever extended.

use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::sbi::Wiped;

/// No head or attachment is longer than this.
const MAX_PART: usize = 256 << 20;

/// It reads no further than the end of a message, so the stream can be used for more in between.
pub(crate) struct Wire<S>(pub(crate) S);

impl<S: AsyncRead + AsyncWrite + Unpin> Wire<S> {
    pub(crate) async fn send(&mut self, head: impl Serialize, attachment: &[u8]) -> io::Result<()> {
        let head = cbor4ii::serde::to_vec(Vec::new(), &head).map_err(io::Error::other)?;
        let [first, second] = [head.len(), attachment.len()].map(|it| (it as u32).to_be_bytes());
        self.0.write_all(&[&first[..], &second, &head].concat()).await?;
        self.0.write_all(attachment).await
    }

    pub(crate) async fn receive<T: DeserializeOwned>(&mut self) -> io::Result<(T, Wiped)> {
        let head = self.0.read_u32().await?;
        let attachment = self.0.read_u32().await?;
        let head = self.read(head as usize).await?;
        let attachment = self.read(attachment as usize).await?;
        let head = cbor4ii::serde::from_slice(&head);
        Ok((head.map_err(|_| io::Error::other("the message is of another release"))?, attachment))
    }

    async fn read(&mut self, length: usize) -> io::Result<Wiped> {
        if length > MAX_PART {
            return Err(io::Error::other("the message is too long"));
        }
        let mut octets = Wiped(vec![0; length]);
        self.0.read_exact(&mut octets.0).await?;
        Ok(octets)
    }
}
