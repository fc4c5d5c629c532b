//! Access tokens for a USS, by the client credentials grant (TS 29.255 5.1.9, RFC 6749 4.4).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::StatusCode;
use http::header::{AUTHORIZATION, CONTENT_TYPE};
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout_at};
use zeroize::Zeroizing;

use crate::config;
use crate::generated::nnrf_access_token::{self, AccessTokenRsp, REQUEST_ACCESS_TOKEN};
use crate::peers::Peers;
use crate::sbi::{Client, Context, Incoming, Need, Origin, Outgoing, Problem, Secret, Transport};

/// How long a token is used if it does not say, and how long at most, in seconds.
const DEFAULT_LIFETIME: i64 = 300;
const LONGEST_LIFETIME: i64 = 86_400;

/// An NRF answers in the form of RFC 6749 5.1, so its model serves for any authorisation server.
const TOKEN: &[Need] = &[Need::checked("access_token"), Need::if_valid("expires_in")];

/// A way to a USS that adds a token to each request.
pub(super) struct Bearer {
    uss: Arc<dyn Transport>,
    issuer: Issuer,
    token: Mutex<Option<Token>>,
    /// The time for a request together with its token.
    timeout: Duration,
}

struct Token {
    /// The value of the `Authorization` header.
    header: Secret,
    renew: Instant,
}

impl Bearer {
    /// Returns `None` if the USS takes no tokens.
    pub(super) fn new(
        config: &config::Uss,
        peers: &Peers,
        uss: &Client,
        timeout: Duration,
    ) -> Option<Self> {
        let issuer = Issuer {
            // No redirect is followed, as the secret would go with it.
            client: peers.outside(&nnrf_access_token::API, config.url.clone(), Arc::default()),
            url: config.token_url.clone()?,
            credentials: basic_credentials(config.client_id.as_ref()?, config.secret.as_ref()?),
            scope: config.scope.clone(),
        };
        Some(Self { uss: uss.transport(), issuer, token: Mutex::default(), timeout })
    }

    /// The header of a valid token other than `refused`. One request at a time fetches it.
    async fn header(
        &self,
        refused: Option<&Secret>,
        deadline: Instant,
        context: &Context,
    ) -> Result<Secret, Problem> {
        let Ok(mut cached) = timeout_at(deadline, self.token.lock()).await else {
            return Err(Problem::timed_out("the token endpoint of the USS"));
        };
        match &*cached {
            Some(token) if Instant::now() < token.renew && Some(&token.header) != refused => {
                Ok(token.header.clone())
            }
            _ => Ok(cached.insert(self.issuer.fetch(context).await?).header.clone()),
        }
    }
}

#[async_trait]
impl Transport for Bearer {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let deadline = context.deadline_by(Instant::now() + self.timeout);
        let context = context.clone().within(self.timeout);
        let header = self.header(None, deadline, &context).await?;
        request.set_header(AUTHORIZATION, header.expose())?;
        let reply = self.uss.send(request.clone(), &context).await?;
        if reply.status != StatusCode::UNAUTHORIZED {
            return Ok(reply);
        }
        // A token can be withdrawn before its time, so another is tried once.
        let header = self.header(Some(&header), deadline, &context).await?;
        request.set_header(AUTHORIZATION, header.expose())?;
        self.uss.send(request, &context).await
    }
}

/// The token endpoint of a USS.
struct Issuer {
    client: Client,
    url: String,
    credentials: Secret,
    scope: Option<String>,
}

impl Issuer {
    async fn fetch(&self, context: &Context) -> Result<Token, Problem> {
        let asked = Instant::now();
        let context = context.onward().at(&self.url).needing(TOKEN);
        let reply: AccessTokenRsp =
            self.client.call(self.request()?, &context).await.map_err(no_token)?;
        let token = reply.access_token.expose();
        if token.is_empty() || !token.bytes().all(|octet| octet.is_ascii_graphic()) {
            return Err(no_token(Problem::malformed_reply("no header can carry the token")));
        }
        let seconds = reply.expires_in.unwrap_or(DEFAULT_LIFETIME).clamp(0, LONGEST_LIFETIME);
        let lifetime = Duration::from_secs(seconds.unsigned_abs());
        Ok(Token { header: ["Bearer ", token].concat().into(), renew: asked + lifetime * 3 / 4 })
    }

    fn request(&self) -> Result<Outgoing, Problem> {
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        form.extend_pairs(self.scope.iter().map(|scope| ("scope", scope)));
        let mut request = Outgoing::new(&REQUEST_ACCESS_TOKEN, &[])?;
        request.body = form.finish().into();
        request.set_header(CONTENT_TYPE, "application/x-www-form-urlencoded")?;
        request.set_header(AUTHORIZATION, self.credentials.expose())?;
        Ok(request)
    }
}

/// The endpoint's refusal is about our credentials, and must not pass for a verdict on the UAV.
fn no_token(problem: Problem) -> Problem {
    match problem.origin() {
        Origin::Peer | Origin::MalformedReply => Problem::malformed_reply(problem.reasons())
            .with_detail("the UAS-NF was given no access token for the USS"),
        _ => problem,
    }
}

/// The id and the secret are each form-encoded first (RFC 6749 2.3.1).
fn basic_credentials(client_id: &str, secret: &Secret) -> Secret {
    let mut pair = Zeroizing::new(String::new());
    pair.extend(form_urlencoded::byte_serialize(client_id.as_bytes()));
    pair.push(':');
    pair.extend(form_urlencoded::byte_serialize(secret.expose().as_bytes()));
    let encoded = Zeroizing::new(BASE64_STANDARD.encode(pair.as_bytes()));
    ["Basic ", encoded.as_str()].concat().into()
}
