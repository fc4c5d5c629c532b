//! HTTP/2 that knows nothing of the generated code.

use bytes::Bytes;
use http::{HeaderMap, Request};
use http_body_util::{BodyExt, Full};
use hyper_rustls::HttpsConnector;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::{Client, Error};
use hyper_util::rt::TokioExecutor;
use rustls::client::WantsClientCert;
use rustls::{ClientConfig, ConfigBuilder, RootCertStore};
use serde_json::Value;

#[derive(Clone)]
pub struct Http(Client<HttpsConnector<HttpConnector>, Full<Bytes>>);

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

pub fn trusting(roots: RootCertStore) -> ConfigBuilder<ClientConfig, WantsClientCert> {
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let builder = ClientConfig::builder_with_provider(provider.into());
    builder.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots)
}

impl Default for Http {
    fn default() -> Self {
        Self::with_tls(trusting(RootCertStore::empty()).with_no_client_auth())
    }
}

impl Http {
    pub fn with_tls(mut tls: ClientConfig) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tls.alpn_protocols = vec![b"h2".to_vec()];
        Self(Client::builder(TokioExecutor::new()).http2_only(true).build((tcp, tls).into()))
    }

    /// Sends JSON, or no body for `Value::Null`.
    pub async fn json(&self, method: &str, uri: &str, body: Value) -> Answer {
        match body {
            Value::Null => self.send(method, uri, &[], "").await,
            _ => {
                let headers = [("content-type", "application/json")];
                self.send(method, uri, &headers, body.to_string()).await
            }
        }
    }

    pub async fn send(
        &self,
        method: &str,
        uri: &str,
        headers: &[(&str, &str)],
        body: impl Into<Bytes>,
    ) -> Answer {
        self.try_send(method, uri, headers, body).await.unwrap()
    }

    /// For when the connection may be refused or closed.
    pub async fn try_send(
        &self,
        method: &str,
        uri: &str,
        headers: &[(&str, &str)],
        body: impl Into<Bytes>,
    ) -> Result<Answer, Error> {
        let request = Request::builder().method(method).uri(uri);
        let request = headers.iter().fold(request, |request, (k, v)| request.header(*k, *v));
        let response = self.0.request(request.body(Full::new(body.into())).unwrap());
        let (head, body) = response.await?.into_parts();
        let body = body.collect().await.unwrap().to_bytes();
        Ok(Answer { status: head.status.as_u16(), headers: head.headers, body })
    }
}

impl Answer {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).unwrap_or_else(|| panic!("no {name}: {self:?}")).to_str().unwrap()
    }

    /// Asserts a ProblemDetails with this status and cause, and returns it.
    #[track_caller]
    pub fn is_problem(&self, status: u16, cause: Option<&str>) -> Value {
        assert_eq!(self.status, status, "{self:?}");
        assert_eq!(self.header("content-type"), "application/problem+json");
        let problem = self.json();
        assert_eq!(problem["status"], status, "{problem}");
        assert_eq!(problem["cause"].as_str(), cause, "{problem}");
        problem
    }
}
