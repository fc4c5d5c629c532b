//! The floor: a plain single-threaded hyper relay. It does the four HTTP/2 exchanges of a 5G-AKA
//! run, two served and two sent to the UDM, with no JSON, cryptography or state.

use std::error::Error;
use std::net::Ipv4Addr;

use bytes::Bytes;
use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderValue, Method, Request, Response, StatusCode, Uri};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::client::conn::http2::{SendRequest, handshake};
use hyper::server::conn::http2::Builder;
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::{TcpListener, TcpStream};

use crate::generated::nausf_ue_authentication::{CONFIRM_5G_AKA, CREATE_UE_AUTHENTICATION};
use crate::generated::nudm_ueau::{CONFIRM_AUTH, GENERATE_AUTH_DATA};
use crate::lab;
use crate::sbi::{ApiRoot, Client, Context, Outgoing};
use crate::tools::say;

const JSON: HeaderValue = HeaderValue::from_static("application/json");
const START: &str = concat!(
    r#"{"supiOrSuci":"suci-0-001-01-0-0-0-0000000001","#,
    r#""servingNetworkName":"5G:mnc001.mcc001.3gppnetwork.org"}"#
);
const CONFIRMATION: &str = r#"{"resStar":"000102030405060708090a0b0c0d0e0f"}"#;

/// Listens on a free port, prints where, and relays every request to the UDM until accepting fails.
pub(crate) async fn serve(udm: &ApiRoot) -> Result<(), Box<dyn Error>> {
    let socket = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let root = ApiRoot::of_socket(socket.local_addr()?, false);
    say!("the floor is serving at {root}");

    // The relay lives as long as the process. Leaking it spares each request a reference count.
    let relay: &Relay = Box::leak(Box::new(Relay::connect(&root, udm).await?));
    loop {
        let (stream, _) = socket.accept().await?;
        stream.set_nodelay(true)?;
        let service = hyper::service::service_fn(|request| relay.answer(request));
        tokio::spawn(
            Builder::new(TokioExecutor::new())
                .max_concurrent_streams(1024)
                .serve_connection(TokioIo::new(stream), service),
        );
    }
}

struct Relay {
    udm: SendRequest<Full<Bytes>>,
    generate: Uri,
    confirm: Uri,
    location: HeaderValue,
}

impl Relay {
    /// Opens the one connection to the UDM. `root` is where the relay itself is served.
    async fn connect(root: &ApiRoot, udm: &ApiRoot) -> Result<Self, Box<dyn Error>> {
        let generate = GENERATE_AUTH_DATA.path(&["suci-0-001-01-0-0-0-0000000001"]);
        let generate: Uri = format!("{udm}{generate}").parse()?;
        let confirm = CONFIRM_AUTH.path(&["imsi-001010000000001"]);
        let confirm: Uri = format!("{udm}{confirm}").parse()?;
        let location = format!("{root}{}/1", CREATE_UE_AUTHENTICATION.path(&[])).try_into()?;

        let authority = generate.authority().map_or("", |authority| authority.as_str());
        let stream = TcpStream::connect(authority).await?;
        stream.set_nodelay(true)?;
        let (udm, connection) = handshake(TokioExecutor::new(), TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        Ok(Self { udm, generate, confirm, location })
    }

    async fn answer(&self, request: Request<Incoming>) -> hyper::Result<Response<Full<Bytes>>> {
        let is_start = request.method() == Method::POST;
        let mut onward = Request::new(Full::new(request.collect().await?.to_bytes()));
        *onward.method_mut() = Method::POST;
        *onward.uri_mut() = if is_start { &self.generate } else { &self.confirm }.clone();
        onward.headers_mut().insert(CONTENT_TYPE, JSON);

        let reply = self.udm.clone().send_request(onward).await?;
        let mut response = Response::new(Full::new(reply.collect().await?.to_bytes()));
        response.headers_mut().insert(CONTENT_TYPE, JSON);
        if is_start {
            *response.status_mut() = StatusCode::CREATED;
            response.headers_mut().insert(LOCATION, self.location.clone());
        }
        Ok(response)
    }
}

/// Carries out one run against the floor, which has no keys to verify.
pub(super) async fn run(client: &Client) -> Result<(), lab::Error> {
    for (operation, body) in [(&CREATE_UE_AUTHENTICATION, START), (&CONFIRM_5G_AKA, CONFIRMATION)] {
        let mut request = Outgoing::new(operation, &["1"])?;
        request.headers.insert(CONTENT_TYPE, JSON);
        request.body = Bytes::from_static(body.as_bytes());
        let reply = client.transport().send(request, &Context::default()).await?;
        if !reply.status.is_success() || reply.body.is_empty() {
            return Err(lab::Error::Protocol("the floor relayed nothing"));
        }
    }
    Ok(())
}
