//! Drives generated clients and servers by JSON alone, so that a test can compare the two ends of
//! any operation without knowing its types.
//!
//! `Generator::probes` gives each module a `probe()`, and a `callback_probe()` if it has callbacks.
//! Serve [`Probe::routes`], tell the [`Recorder`] what to reply, make a [`Probe::call`], and compare
//! what was sent with what was recorded, and the reply with what came back.
//!
//! A request or a reply is one object. A member that does not apply is ignored when it is given,
//! and absent when it is recorded:
//!
//! | Member | Holds |
//! |---|---|
//! | `path`, `query`, `headers`, `cookies` | The parameters by their names in the file. `Content-Encoding` and `Accept-Encoding` are never among them |
//! | `status` | The status of a reply |
//! | `media` | The media type, where it chooses between types of body, or the body is binary |
//! | `json` | A JSON body, a form, or the JSON part of a multipart body |
//! | `parts` | The other parts, if there are any, each with `id`, `media` and `octets` |
//! | `octets` | A binary body. Here and in a part it is in base64 |
//!
//! A client makes a relative `Location` absolute.

use std::sync::{Arc, Mutex, PoisonError};

use base64::prelude::{BASE64_STANDARD, Engine};
use futures::future::BoxFuture;
use http::StatusCode;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::client::Client;
use super::message::{
    Binary, Context, Created, CreatedOr, Model, Operation, Part, Problem, Related, WithHeaders,
};
use super::server::Router;

/// Calls one method of a generated client with the arguments that a request holds.
pub type Caller = fn(Client, Value, Context) -> BoxFuture<'static, Result<Value, Problem>>;

/// The two ends of one trait.
pub struct Probe {
    /// Serves every operation by a recorder.
    pub routes: fn(Arc<Recorder>) -> Router,
    /// Each operation, and how it is called.
    pub callers: Vec<(&'static Operation, Caller)>,
}

impl Probe {
    /// Calls the trait method `name`, and returns the reply that the client has read.
    pub async fn call(
        &self,
        name: &str,
        client: Client,
        request: Value,
        context: Context,
    ) -> Result<Value, Problem> {
        let found = self.callers.iter().find(|(operation, _)| operation.name == name);
        let (_, caller) = found.ok_or_else(|| unfit(format!("no method is named {name}")))?;
        caller(client, request, context).await
    }
}

/// An implementation of every trait. It serves one request at a time.
#[derive(Default)]
pub struct Recorder(Mutex<Recording>);

#[derive(Default)]
struct Recording {
    reply: Option<Value>,
    request: Option<(&'static str, Value)>,
}

impl Recorder {
    /// Sets the reply to the next request. Without one, that is answered with 501.
    pub fn reply_with(&self, reply: Value) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).reply = Some(reply);
    }

    /// Takes the name of the method that was last called, and the request that it was given.
    pub fn take(&self) -> Option<(&'static str, Value)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).request.take()
    }

    /// Records a request, and returns the reply that was set.
    pub fn answer<R: Message>(&self, operation: &Operation, request: Value) -> Result<R, Problem> {
        let mut recording = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recording.request = Some((operation.name, request));
        R::load(&recording.reply.take().ok_or_else(Problem::not_implemented)?)
    }
}

/// A body or a reply, as members of the object that the module describes.
pub trait Message: Sized {
    /// Adds the members that stand for this value.
    fn store(&self, message: &mut Value);

    /// Makes a value of its members.
    fn load(message: &Value) -> Result<Self, Problem>;
}

/// A typed value as JSON.
pub fn plain(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_else(|error| json!({ "unwritable": error.to_string() }))
}

/// JSON as a typed value.
pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, Problem> {
    serde_json::from_str(&value.to_string()).map_err(unfit)
}

/// The parameters of one location, of which none need be given.
pub fn parameters<T: DeserializeOwned>(value: &Value) -> Result<T, Problem> {
    if value.is_null() { typed(&json!({})) } else { typed(value) }
}

/// What a client's method has returned, as an object.
pub fn replied(operation: &Operation, reply: impl Message) -> Value {
    let mut message = json!({ "status": operation.successes.first().map(|it| it.status) });
    reply.store(&mut message);
    message
}

/// The error for JSON that the generated types cannot hold.
pub fn unfit(reason: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::IM_A_TEAPOT, format!("the probe cannot use its JSON: {reason}"))
}

impl Message for () {
    fn store(&self, _: &mut Value) {}

    fn load(_: &Value) -> Result<Self, Problem> {
        Ok(())
    }
}

impl<T: Model> Message for T {
    fn store(&self, message: &mut Value) {
        message["json"] = plain(self);
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        typed(&message["json"])
    }
}

impl Message for Binary {
    fn store(&self, message: &mut Value) {
        message["media"] = json!(self.media);
        message["octets"] = json!(BASE64_STANDARD.encode(&self.octets));
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        let octets = BASE64_STANDARD.decode(typed::<String>(&message["octets"])?).map_err(unfit)?;
        Ok(Self { media: typed(&message["media"])?, octets: octets.into() })
    }
}

impl Message for Vec<Part> {
    fn store(&self, message: &mut Value) {
        let parts = self.iter().map(|Part { id, media, octets }| {
            json!({ "id": id, "media": media, "octets": BASE64_STANDARD.encode(octets) })
        });
        if !self.is_empty() {
            message["parts"] = parts.collect();
        }
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        let mut parts = Vec::new();
        for part in message["parts"].as_array().into_iter().flatten() {
            let Binary { media, octets } = Binary::load(part)?;
            parts.push(Part { id: typed(&part["id"])?, media, octets });
        }
        Ok(parts)
    }
}

impl<T: Model> Message for Related<T> {
    fn store(&self, message: &mut Value) {
        self.json.store(message);
        self.parts.store(message);
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        Ok(Self { json: T::load(message)?, parts: Message::load(message)? })
    }
}

/// An optional body, or a reply that may be a 204.
impl<T: Message> Message for Option<T> {
    fn store(&self, message: &mut Value) {
        match (self, message.get_mut("status")) {
            (Some(value), _) => value.store(message),
            (None, Some(status)) => *status = json!(204),
            (None, None) => {}
        }
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        let is_some = match message.get("status") {
            Some(status) => status != 204,
            None => ["json", "parts", "octets"].iter().any(|member| message.get(member).is_some()),
        };
        is_some.then(|| T::load(message)).transpose()
    }
}

impl<T: Message> Message for Created<T> {
    fn store(&self, message: &mut Value) {
        message["headers"] = json!({ "Location": self.location });
        self.body.store(message);
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        Ok(Self { location: typed(&message["headers"]["Location"])?, body: T::load(message)? })
    }
}

impl<H: Model, T: Message> Message for WithHeaders<H, T> {
    fn store(&self, message: &mut Value) {
        message["headers"] = plain(&self.headers);
        self.body.store(message);
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        Ok(Self { headers: parameters(&message["headers"])?, body: T::load(message)? })
    }
}

impl<New: Message, Old: Message> Message for CreatedOr<New, Old> {
    fn store(&self, message: &mut Value) {
        match self {
            Self::Ok(old) => old.store(message),
            Self::Created(new) => {
                message["status"] = json!(201);
                new.store(message);
            }
        }
    }

    fn load(message: &Value) -> Result<Self, Problem> {
        if message["status"] == 201 {
            return Created::load(message).map(Self::Created);
        }
        Old::load(message).map(Self::Ok)
    }
}
