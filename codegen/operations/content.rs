//! The Rust type of a body, from the media types that it may have.

use serde_json::{Value, json};

use super::super::error::Result;
use super::super::names::{Name, Scope, type_name};
use super::super::openapi::{members, shape};
use super::ledger::Part;
use super::translator::{NO_PLACE, Translator, strings};

pub const JSON: &str = "application/json";
pub const RELATED: &str = "multipart/related";
const HAL_JSON: &str = "application/3gppHal+json";
const FORM: &str = "application/x-www-form-urlencoded";

/// A body as generated code handles it.
pub struct Body {
    pub rust_type: String,
    pub media: Vec<String>,
    /// An expression of the type `sbi::Content`.
    pub content: String,
}

/// One Rust type, and the media types in which it travels.
pub struct Form {
    pub media: Vec<String>,
    kind: Kind,
    /// The name and the media type of the JSON part of a `multipart/mixed` body.
    root: Option<(String, String)>,
}

/// What a form holds. A schema here is bundled.
#[derive(PartialEq)]
enum Kind {
    Model(Value),
    Related(Value),
    Parts,
    Binary,
}

impl Translator<'_> {
    /// The body that the `content` of `place` describes, if any. Where its media types need several
    /// Rust types, an enum called `name` chooses between them.
    pub fn body(
        &mut self,
        place: &str,
        content: &Value,
        name: &Name,
        may_have_parts: bool,
    ) -> Result<Option<Body>> {
        let mut forms = self.forms(place, content, name)?;
        if self.is_pinned && forms.len() > 1 {
            for form in forms.split_off(1) {
                self.ledger.leave(format!("{place} as {}", form.media.join(" or ")), NO_PLACE);
            }
        }
        if let [form] = &mut forms[..]
            && let Kind::Model(schema) = &form.kind
            && may_have_parts
        {
            form.kind = Kind::Related(schema.clone());
            form.media.push(RELATED.to_owned());
        }
        let mut bodies: Vec<_> =
            forms.iter().map(|form| self.spell(form)).collect::<Result<_>>()?;
        if bodies.len() > 1 { self.choice(name, &bodies).map(Some) } else { Ok(bodies.pop()) }
    }

    /// The forms of a body. Plain JSON comes first, and ranges such as `*/*` last.
    pub fn forms(&mut self, place: &str, content: &Value, name: &Name) -> Result<Vec<Form>> {
        let mut listed = Vec::from_iter(members(content).map(|(key, node)| (essence(key), node)));
        listed.sort_by_key(|(media, _)| (media != JSON, media.contains('*'), media.clone()));

        let mut forms = Vec::<Form>::new();
        for (media, node) in listed {
            if !is_media_range(&media) {
                self.ledger.leave(format!("{place} as {media}"), "that is no media type");
            } else if let Some(plain) = forms.first_mut().filter(|form| form.media[0] == JSON)
                && media == HAL_JSON
            {
                // HAL is JSON with links, so the plain schema, which is the wider, stands for both.
                plain.media.push(media);
            } else {
                let part = Part::new(format!("{place} as {media}"), node.clone());
                let form = self.form(media, part, name)?;
                if !forms.iter_mut().any(|known| known.absorb(&form)) {
                    forms.push(form);
                }
            }
        }
        Ok(forms)
    }

    fn form(&mut self, media: String, mut part: Part, name: &Name) -> Result<Form> {
        let schema = Some(part.take("schema")).filter(Value::is_object).unwrap_or(json!({}));
        let mut root = None;
        let kind = if is_json(&media) {
            Kind::Model(self.schemas.add(&schema, name)?)
        } else if media == FORM {
            self.check_form(&schema, &mut part)?;
            Kind::Model(self.schemas.add(&schema, name)?)
        } else if [RELATED, "multipart/mixed", "multipart/parallel"].contains(&media.as_str()) {
            let kind;
            (kind, root) = self.multipart(&schema, &mut part, name)?;
            root = root.filter(|_| media != RELATED);
            kind
        } else {
            if self.has_structure(&schema)? {
                self.ledger.leave(format!("the schema of {}", part.name), "it travels as octets");
            }
            Kind::Binary
        };
        self.ledger.close(part);
        Ok(Form { media: vec![media], kind, root })
    }

    /// The runtime writes a string as it is, repeats the name for a list of plain values, and writes
    /// the rest as JSON. It checks that `encoding` asks for nothing else.
    fn check_form(&mut self, schema: &Value, part: &mut Part) -> Result<()> {
        let (_, object) = shape::resolve(&mut self.schemas.files, schema)?;
        for (member, node) in members(&part.take("encoding")) {
            let mut encoding = Part::new(format!("the encoding of {member}"), node.clone());
            let is_as_asked = match encoding.take("contentType").as_str() {
                Some(media) => {
                    is_json(media) && self.has_structure(&object["properties"][member])?
                }
                None => encoding.take("explode") != false,
            };
            let style = encoding.take("style");
            if !is_as_asked || !(style.is_null() || style == "form") {
                self.ledger.leave(&encoding.name, "it is written in the usual way");
            }
            self.ledger.close(encoding);
        }
        Ok(())
    }

    /// The first part that is JSON is typed, and the others are octets with an id.
    fn multipart(
        &mut self,
        schema: &Value,
        part: &mut Part,
        name: &Name,
    ) -> Result<(Kind, Option<(String, String)>)> {
        let (_, object) = shape::resolve(&mut self.schemas.files, schema)?;
        let encodings = part.take("encoding");
        let mut typed = Vec::new();
        for (member, property) in members(&object["properties"]) {
            let place = format!("part {member} of {}", part.name);
            let mut encoding = Part::new(&place, encodings[member].clone());
            let media = encoding.take("contentType").as_str().map_or(JSON.to_owned(), essence);
            let taken = ["content-id", "content-transfer-encoding"];
            for (header, _) in members(&encoding.take("headers")) {
                if !taken.contains(&header.to_ascii_lowercase().as_str()) {
                    self.ledger.leave(format!("header {header} of {place}"), "a part has no such");
                }
            }
            self.ledger.close(encoding);
            if is_json(&media) && self.has_structure(property)? {
                typed.push((member, media, property, place));
            }
        }

        // The members of an object have no order to rely on, but for their names.
        typed.sort_by_key(|(member, ..)| (*member != "jsonData", *member));
        let mut typed = typed.into_iter();
        let Some((member, media, property, _)) = typed.next() else {
            return Ok((Kind::Parts, None));
        };
        for (.., place) in typed {
            self.ledger.leave(format!("the schema of {place}"), "it travels as octets");
        }
        Ok((Kind::Related(self.schemas.add(property, name)?), Some((member.clone(), media))))
    }

    /// Whether a schema is of an object or a choice, or of a list of such.
    fn has_structure(&mut self, schema: &Value) -> Result<bool> {
        let (_, mut shape) = shape::resolve(&mut self.schemas.files, schema)?;
        if let Some(items) = shape.get("items") {
            (_, shape) = shape::resolve(&mut self.schemas.files, items)?;
        }
        Ok(shape["type"] == "object"
            || ["properties", "x-union"].iter().any(|k| shape[k].is_object()))
    }

    pub fn spell(&self, form: &Form) -> Result<Body> {
        let speller = self.speller();
        let mut content = format!("sbi::Content::of({})", strings(&form.media));
        if let Kind::Model(schema) | Kind::Related(schema) = &form.kind
            && (speller.target(schema).get("properties").is_none() || speller.is_nullable(schema))
        {
            content += &format!(".checked({})", self.definition(schema)?);
        }
        if let Some((id, media)) = &form.root {
            content += &format!(".rooted({id:?}, {media:?})");
        }
        let rust_type = match &form.kind {
            Kind::Model(schema) => speller.type_of(schema),
            Kind::Related(schema) => format!("sbi::Related<{}>", speller.type_of(schema)),
            Kind::Parts => "Vec<sbi::Part>".to_owned(),
            Kind::Binary => "sbi::Binary".to_owned(),
        };
        Ok(Body { rust_type, media: form.media.clone(), content })
    }

    /// Each variant is named after its media type: `MergePatchJson`.
    fn choice(&mut self, name: &Name, bodies: &[Body]) -> Result<Body> {
        let name = self.schemas.claim_unreserved(name.child("Body"))?.name;
        let mut scope = Scope::without("");
        let mut variants = Vec::new();
        for Body { rust_type, media, content } in bodies {
            let subtype = media[0].rsplit('/').next().filter(|subtype| *subtype != "*");
            variants.push(json!({
                "variant": scope.claim(type_name(subtype.unwrap_or("other"))),
                "holds": rust_type,
                "media": media[0],
                "content": content,
            }));
        }
        self.choices.push(json!({ "choice": name, "variants": variants }));
        let media = Vec::from_iter(bodies.iter().flat_map(|body| body.media.clone()));
        let content = format!("sbi::Content::of({})", strings(&media));
        Ok(Body { rust_type: name, media, content })
    }
}

impl Form {
    /// Whether a `Problem` can carry this.
    pub fn fits_an_error(&self) -> bool {
        self.kind != Kind::Parts && self.root.is_none()
    }

    /// Takes on the media type of `other`, if that needs no other Rust type and means the same. Two
    /// kinds of patch with one schema still differ in meaning.
    fn absorb(&mut self, other: &Self) -> bool {
        match (&self.kind, &other.kind) {
            (Kind::Model(plain), Kind::Related(root)) if plain == root && self.media[0] == JSON => {
                self.kind = Kind::Related(root.clone());
                self.root = other.root.clone();
            }
            (Kind::Binary, Kind::Binary) => {}
            _ => return false,
        }
        self.media.extend(other.media.clone());
        true
    }
}

/// A media type without its parameters, and without the stray spaces and colons of some files.
fn essence(media: &str) -> String {
    media.split(';').next().unwrap_or_default().replace([' ', ':'], "")
}

fn is_json(media: &str) -> bool {
    media == JSON || media.ends_with("+json")
}

fn is_media_range(media: &str) -> bool {
    let is_token = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "*+-._".contains(c))
    };
    media.split_once('/').is_some_and(|(kind, subtype)| is_token(kind) && is_token(subtype))
}
