//! One side of a comparison: its files, and the shapes of their schemas, each worked out once.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use serde_json::{Value, json};

use super::shape::{
    Shape, Union, canonical, has_reference, is_annotation, listed_values, split_reference,
};
use crate::tools::spec::openapi::files::{Files, MAX_DEPTH};
use crate::tools::spec::openapi::shape::is_constraint;
use crate::tools::spec::openapi::{Result, items, members};

/// How many levels of a schema its fingerprint covers.
const FINGERPRINT_DEPTH: usize = 6;

/// A schema as one place uses it.
#[derive(Clone)]
pub(super) struct Schema {
    /// The last of its references, if it is no more than a reference.
    pub(super) reference: Option<String>,
    pub(super) shape: Rc<Shape>,
    /// What stands beside the reference, such as `nullable`.
    pub(super) qualifiers: BTreeMap<&'static str, Value>,
    /// Whether any of the shape came from behind a reference, and may thus be part of a cycle.
    pub(super) is_borrowed: bool,
}

impl Schema {
    /// The value of a keyword, or null.
    pub(super) fn keyword(&self, keyword: &str) -> &Value {
        self.qualifiers.get(keyword).or(self.shape.keywords.get(keyword)).unwrap_or(&Value::Null)
    }

    pub(super) fn name(&self) -> Option<&str> {
        Some(split_reference(self.reference.as_ref()?).1)
    }

    fn qualified_shape(&self) -> Rc<Shape> {
        let mut shape = self.shape.clone();
        if !self.qualifiers.is_empty() {
            Rc::make_mut(&mut shape).keywords.extend(self.qualifiers.clone());
        }
        shape
    }
}

pub(super) struct Release {
    pub(super) files: Files,
    /// The schemas by their references. One that is still being worked out is `None`.
    schemas: HashMap<String, Option<Schema>>,
    /// The fingerprints by the text of a node and the number of levels.
    fingerprints: HashMap<(String, usize), u64>,
}

impl Release {
    pub(super) fn new(files: Files) -> Self {
        Self { files, schemas: HashMap::new(), fingerprints: HashMap::new() }
    }

    /// How many named schemas have been read so far.
    pub(super) fn schema_count(&self) -> usize {
        self.schemas.len()
    }

    /// Whether the release has what a reference points to.
    pub(super) fn defines(&mut self, reference: &str) -> bool {
        let (file, pointer) = reference.split_once('#').unwrap_or((reference, ""));
        self.files.has(file)
            && self.files.document(file).is_ok_and(|document| document.pointer(pointer).is_some())
    }

    /// The schema of a node that is written in `file`.
    pub(super) fn schema(&mut self, node: &Value, file: &str) -> Result<Schema> {
        self.schema_at(node, file, 0)
    }

    fn schema_at(&mut self, node: &Value, file: &str, depth: usize) -> Result<Schema> {
        let mut shape = Shape::of(node, file);
        let mut parts = Vec::new();
        if let Some(reference) = node["$ref"].as_str() {
            parts.push(self.named(reference, depth + 1)?);
        }
        for branch in items(&node["allOf"]) {
            parts.push(self.schema_at(branch, file, depth + 1)?);
        }
        for keyword in ["oneOf", "anyOf"] {
            match items(&node[keyword]) {
                [] => {}
                [only] => parts.push(self.schema_at(only, file, depth + 1)?),
                forms => shape.absorb(&self.choice(keyword, forms)?),
            }
        }

        if let [only] = &mut parts[..]
            && only.reference.is_some()
            && shape.only_qualifies()
        {
            only.qualifiers.extend(shape.keywords);
            return Ok(only.clone());
        }
        for part in &parts {
            shape.absorb(&part.qualified_shape());
        }
        Ok(Schema {
            reference: None,
            shape: Rc::new(shape),
            qualifiers: BTreeMap::new(),
            is_borrowed: parts.iter().any(|part| part.is_borrowed),
        })
    }

    fn named(&mut self, reference: &str, depth: usize) -> Result<Schema> {
        match self.schemas.get(reference) {
            Some(Some(known)) => return Ok(known.clone()),
            Some(None) => return Err(self.files.blame(reference, "refers to itself")),
            None if depth > MAX_DEPTH => {
                let fault =
                    format!("lies behind more than {MAX_DEPTH} levels of aliases and `allOf`");
                return Err(self.files.blame(reference, &fault));
            }
            None => {}
        }
        self.schemas.insert(reference.to_owned(), None);
        let node = self.files.lookup(reference)?;
        let mut schema = self.schema_at(&node, split_reference(reference).0, depth)?;
        if schema.reference.is_none() || !schema.qualifiers.is_empty() {
            schema = Schema {
                reference: Some(reference.to_owned()),
                shape: schema.qualified_shape(),
                qualifiers: BTreeMap::new(),
                is_borrowed: true,
            };
        }
        self.schemas.insert(reference.to_owned(), Some(schema.clone()));
        Ok(schema)
    }

    /// The shape of a `oneOf` or an `anyOf`: a rule, an open enumeration or a union.
    fn choice(&mut self, keyword: &'static str, forms: &[Value]) -> Result<Shape> {
        let mut shape = Shape::default();
        if forms.iter().all(|form| is_constraint(form) && !has_reference(form)) {
            shape.rules.insert(canonical(&json!({ keyword: forms })));
        } else if let Some(values) = self.open_enumeration(forms)? {
            shape.keywords.insert("type", json!("string"));
            shape.values = Some(values);
            shape.is_open = true;
        } else {
            shape.unions.push(Union { keyword, forms: forms.to_vec() });
        }
        Ok(shape)
    }

    /// The values of a choice between a list of strings and any string.
    fn open_enumeration(&mut self, forms: &[Value]) -> Result<Option<BTreeSet<String>>> {
        let [first, second] = forms else { return Ok(None) };
        let first = self.files.resolve(first)?;
        let second = self.files.resolve(second)?;
        for (listed, other) in [(&first, &second), (&second, &first)] {
            if other["type"] == "string"
                && says_only(other, &["type"])
                && says_only(listed, &["type", "enum"])
                && listed.get("type").is_none_or(|name| name == "string")
                && listed["enum"].is_array()
            {
                return Ok(listed_values(&json!({ "type": "string", "enum": listed["enum"] })));
            }
        }
        Ok(None)
    }

    /// A hash of the upper levels of a schema, in which no name has a part. It only serves to
    /// choose which schemas are compared with each other.
    pub(super) fn fingerprint(&mut self, node: &Value, file: &str) -> Result<u64> {
        self.fingerprint_of(node, file, FINGERPRINT_DEPTH)
    }

    fn fingerprint_of(&mut self, node: &Value, file: &str, levels: usize) -> Result<u64> {
        let Some(below) = levels.checked_sub(1) else { return Ok(0) };
        let key = (node.to_string(), levels);
        if let Some(known) = self.fingerprints.get(&key) {
            return Ok(*known);
        }

        let shape = self.schema(node, file)?.qualified_shape();
        let mut hasher = DefaultHasher::new();
        (&shape.keywords, &shape.values, shape.is_open).hash(&mut hasher);
        (&shape.required, &shape.rules).hash(&mut hasher);
        let fields = shape.fields.iter().map(|(name, field)| (name.as_str(), field));
        for (name, inner) in fields.chain(shape.inner.iter().map(|(name, node)| (*name, node))) {
            (name, self.fingerprint_of(inner, file, below)?).hash(&mut hasher);
        }
        let mut forms = BTreeSet::new();
        for form in shape.unions.iter().flat_map(|union| &union.forms) {
            forms.insert(self.fingerprint_of(form, file, below)?);
        }
        forms.hash(&mut hasher);

        self.fingerprints.insert(key, hasher.finish());
        Ok(hasher.finish())
    }
}

fn says_only(node: &Value, keywords: &[&str]) -> bool {
    members(node).all(|(keyword, value)| {
        keywords.contains(&keyword.as_str()) || is_annotation(keyword, value)
    })
}
