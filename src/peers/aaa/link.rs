//! One connection to an AAA server, which is opened again whenever it is lost (RFC 3539).

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use futures::stream::{self, BoxStream, FuturesUnordered, StreamExt};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::{Notify, mpsc, oneshot, watch};
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::backoff;
use super::dialogue::{Caller, Dialogue, Event, Frame, LinkError, too_many_requests};
use super::endpoint::{Endpoint, Ends};
use super::watchdog::{Duty, Watchdog, jittered};
use crate::config;
use crate::sbi::{Cause, Problem};

/// How long connecting with TLS may take, and then as long again the answer to the greeting.
const OPEN_TIMEOUT: Duration = Duration::from_secs(10);

/// How long the answer to our farewell is awaited, and then as long again the last writes.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(500);

/// The first pause between two attempts to connect. It doubles, up to the watchdog's interval.
const FIRST_PAUSE: Duration = Duration::from_secs(1);

/// The most requests that wait for their turn, and the most messages that wait to be written.
const MAX_QUEUED: usize = 8192;

/// While this many of the peer's own requests are in progress, nothing more is read.
const MAX_IN_PROGRESS: usize = 256;

type Call<D> = (<D as Dialogue>::Request, Caller<<D as Dialogue>::Answer>);

pub(super) struct Link<D: Dialogue> {
    endpoint: Endpoint,
    /// The RFC's Twinit.
    interval: Duration,
    /// How long an answer is awaited.
    patience: Duration,
    status: watch::Sender<Status<D>>,
    address: watch::Sender<Option<SocketAddr>>,
    /// Is told of each request that finds the link down.
    is_missed: Notify,
}

enum Status<D: Dialogue> {
    /// Nothing says that this attempt will fail, so requests wait for it.
    Opening,
    Up(mpsc::Sender<Call<D>>),
    Down,
}

/// How a connection has ended without a fault.
enum Parting {
    Stopped,
    PeerLeft { wants_rest: bool },
}

impl<D: Dialogue> Link<D> {
    pub(super) fn new(endpoint: Endpoint, config: &config::Nssaaf) -> Self {
        Self {
            endpoint,
            interval: config.watchdog.0,
            patience: backoff::waits(config.retransmit.0, || 0.0)
                .take(config.tries.get().into())
                .sum(),
            status: watch::Sender::new(Status::Opening),
            address: watch::Sender::new(None),
            is_missed: Notify::new(),
        }
    }

    /// The address to which it has last been connected.
    pub(super) fn address(&self) -> Option<SocketAddr> {
        *self.address.borrow()
    }

    pub(super) fn is_up(&self) -> bool {
        matches!(*self.status.borrow(), Status::Up(_))
    }

    /// Sends a request once. `None` if no answer comes in time, or the connection is lost first.
    pub(super) async fn exchange(&self, request: D::Request) -> Result<Option<D::Answer>, Problem> {
        let exchange = async {
            let (caller, answer) = oneshot::channel();
            match self.queue().await?.try_send((request, caller)) {
                Err(mpsc::error::TrySendError::Full(_)) => Err(too_many_requests()),
                _ => answer.await.ok().transpose(),
            }
        };
        timeout(self.patience, exchange).await.unwrap_or(Ok(None))
    }

    async fn queue(&self) -> Result<mpsc::Sender<Call<D>>, Problem> {
        let mut status = self.status.subscribe();
        let status = status.wait_for(|status| !matches!(status, Status::Opening)).await;
        if let Ok(Status::Up(queue)) = status.as_deref() {
            return Ok(queue.clone());
        }
        self.is_missed.notify_one();
        let problem = Cause::TargetNfNotReachable.because("the AAA server cannot be reached");
        Err(problem.with_note(format!("there is no connection to {}", self.endpoint.name)))
    }

    /// Keeps the connection open until `stop`, with a new dialogue each time that it opens.
    pub(super) async fn keep_open(&self, dialogue: impl Fn(Ends) -> D, stop: CancellationToken) {
        let server = self.endpoint.name.as_str();
        let mut pause = Duration::ZERO;
        let mut last_error = String::new();
        let mut may_hurry = true;
        while stop.run_until_cancelled(self.pause(pause, may_hurry)).await.is_some() {
            let opened = Instant::now();
            let parting = self.connect_and_serve(&dialogue, &stop).await;
            // A server may close an idle connection, which must cost no request.
            let has_served = self.is_up() && opened.elapsed() > FIRST_PAUSE;
            pause = (2 * pause).max(FIRST_PAUSE).min(self.interval);
            if has_served {
                pause = Duration::ZERO;
                last_error.clear();
            }
            may_hurry = !matches!(parting, Ok(Parting::PeerLeft { wants_rest: true }));
            match parting {
                Ok(Parting::Stopped) => break,
                Ok(Parting::PeerLeft { wants_rest: true }) => pause = self.interval,
                Ok(Parting::PeerLeft { wants_rest: false }) => {}
                Err(LinkError::Closed) if has_served => {}
                Err(error) if error.to_string() == last_error => {}
                Err(error) => {
                    tracing::warn!(server, %error, "there is no connection to an AAA server");
                    last_error = error.to_string();
                }
            }
            self.status.send_replace(if pause.is_zero() { Status::Opening } else { Status::Down });
        }
        self.status.send_replace(Status::Down);
    }

    /// A request that has failed for want of the link cuts a long pause short.
    async fn pause(&self, length: Duration, may_hurry: bool) {
        let hurry = async {
            sleep(FIRST_PAUSE).await;
            self.is_missed.notified().await;
        };
        tokio::select! {
            () = sleep(length) => {}
            () = hurry, if may_hurry => {}
        }
    }

    async fn connect_and_serve(
        &self,
        dialogue: &impl Fn(Ends) -> D,
        stop: &CancellationToken,
    ) -> Result<Parting, LinkError> {
        let connecting = timeout(OPEN_TIMEOUT, self.endpoint.connect());
        let Some(connected) = stop.run_until_cancelled(connecting).await else {
            return Ok(Parting::Stopped);
        };
        let (stream, ends) = connected.map_err(|_| LinkError::Silent)??;
        let (reader, writer) = tokio::io::split(stream);
        let (outgoing, queued) = mpsc::channel(MAX_QUEUED);
        let connection = Connection {
            link: self,
            dialogue: dialogue(ends),
            peer: ends.peer,
            incoming: frames::<D>(reader),
            outgoing,
        };
        // Reading goes on while a write waits, or two busy peers would wait for each other.
        let mut writing = pin!(write_all(writer, queued));
        let parting = tokio::select! {
            parting = connection.serve(stop) => parting,
            Err(error) = &mut writing => return Err(error.into()),
        };
        let _ = timeout(CLOSE_TIMEOUT, writing).await;
        parting
    }
}

struct Connection<'a, D: Dialogue> {
    link: &'a Link<D>,
    dialogue: D,
    peer: SocketAddr,
    incoming: BoxStream<'static, Result<Frame, LinkError>>,
    outgoing: mpsc::Sender<Frame>,
}

impl<D: Dialogue> Connection<'_, D> {
    async fn serve(mut self, stop: &CancellationToken) -> Result<Parting, LinkError> {
        let Some(greeted) = stop.run_until_cancelled(self.greet()).await else {
            return Ok(Parting::Stopped);
        };
        greeted?;
        let is_first = self.link.address.send_replace(Some(self.peer)).is_none();
        let (mut watchdog, mut duty) = Watchdog::start(is_first);
        let mut expiry = self.next_expiry();
        let (queue, mut calls) = mpsc::channel(MAX_QUEUED);
        let mut in_progress = FuturesUnordered::new();
        loop {
            self.carry_out(std::mem::replace(&mut duty, Duty::Nothing), &queue)?;
            let has_room = in_progress.len() < MAX_IN_PROGRESS;
            tokio::select! {
                () = stop.cancelled() => break,
                () = sleep_until(expiry) => {
                    duty = watchdog.expired();
                    expiry = self.next_expiry();
                }
                Some((request, caller)) = calls.recv() => {
                    let frame = self.dialogue.request(request, caller);
                    self.send(frame)?;
                }
                Some(answer) = in_progress.next() => self.send(answer)?,
                frame = self.incoming.next(), if has_room => {
                    let event = self.dialogue.receive(&frame.ok_or(LinkError::Closed)??)?;
                    duty = watchdog.heard(matches!(event, Event::ProbeAnswered));
                    expiry = self.next_expiry();
                    match event {
                        Event::Asked(answer) => in_progress.push(answer),
                        Event::Leaving { answer, wants_rest } => {
                            self.send(answer)?;
                            return Ok(Parting::PeerLeft { wants_rest });
                        }
                        Event::Done | Event::GreetingAnswered | Event::ProbeAnswered => {}
                    }
                }
            }
        }
        let _ = timeout(CLOSE_TIMEOUT, self.take_leave()).await;
        Ok(Parting::Stopped)
    }

    async fn greet(&mut self) -> Result<(), LinkError> {
        let Some(greeting) = self.dialogue.greeting() else { return Ok(()) };
        self.send(Some(greeting))?;
        match timeout(OPEN_TIMEOUT, self.next_event()).await.map_err(|_| LinkError::Silent)?? {
            Event::GreetingAnswered => Ok(()),
            _ => Err(LinkError::Violation("the first message does not answer ours")),
        }
    }

    async fn take_leave(&mut self) -> Result<(), LinkError> {
        let Some(farewell) = self.dialogue.farewell() else { return Ok(()) };
        self.send(Some(farewell))?;
        while !matches!(self.next_event().await?, Event::Leaving { .. }) {}
        Ok(())
    }

    async fn next_event(&mut self) -> Result<Event, LinkError> {
        let frame = self.incoming.next().await.ok_or(LinkError::Closed)??;
        self.dialogue.receive(&frame)
    }

    fn carry_out(&mut self, duty: Duty, queue: &mpsc::Sender<Call<D>>) -> Result<(), LinkError> {
        let server = self.link.endpoint.name.as_str();
        match duty {
            Duty::Nothing => {}
            Duty::Probe => {
                let probe = self.dialogue.probe();
                self.send(probe)?;
            }
            Duty::Serve => {
                tracing::debug!(server, "connected to an AAA server");
                self.link.status.send_replace(Status::Up(queue.clone()));
            }
            Duty::FailOver => {
                tracing::warn!(server, "an AAA server does not answer the watchdog");
                self.link.status.send_replace(Status::Down);
                self.dialogue.fail_over();
            }
            Duty::Close => return Err(LinkError::Silent),
        }
        Ok(())
    }

    fn send(&self, frame: Option<Frame>) -> Result<(), LinkError> {
        frame.map_or(Ok(()), |frame| self.outgoing.try_send(frame).map_err(|_| LinkError::Stalled))
    }

    fn next_expiry(&self) -> Instant {
        Instant::now() + jittered(self.link.interval)
    }
}

/// The stream keeps a message that has come in part, so waiting for the next may be cancelled.
fn frames<D: Dialogue>(
    reader: impl AsyncRead + Send + Unpin + 'static,
) -> BoxStream<'static, Result<Frame, LinkError>> {
    let next = |mut reader| async move {
        let frame = read_frame::<D>(&mut reader).await.transpose()?;
        Some((frame, reader))
    };
    stream::unfold(reader, next).boxed()
}

async fn read_frame<D: Dialogue>(
    reader: &mut (impl AsyncRead + Unpin),
) -> Result<Option<Frame>, LinkError> {
    let mut start = [0; 4];
    match reader.read_exact(&mut start).await {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
        other => other?,
    };
    let mut frame = Frame::new(vec![0; D::length(start)?]);
    frame[..4].copy_from_slice(&start);
    reader.read_exact(&mut frame[4..]).await?;
    Ok(Some(frame))
}

async fn write_all(
    mut writer: impl AsyncWrite + Unpin,
    mut frames: mpsc::Receiver<Frame>,
) -> io::Result<()> {
    while let Some(frame) = frames.recv().await {
        writer.write_all(&frame).await?;
        writer.flush().await?;
    }
    writer.shutdown().await
}
