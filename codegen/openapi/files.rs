//! Reads OpenAPI files on demand, mends them, and follows references between them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::errata::{Errata, Mending};
use super::error::{Error, Result};

/// How long a chain of bare references or of `allOf`s may be, and how deeply unnamed schemas may
/// nest. No sound file comes near it, so what passes it is most likely a cycle.
pub const MAX_DEPTH: usize = 48;

/// Where a set of files is kept.
#[derive(Clone, Debug)]
pub enum Origin {
    Folder(PathBuf),
    /// The name and the text of each file.
    Embedded(&'static [(&'static str, &'static str)]),
}

impl Origin {
    /// The names of the YAML files, sorted.
    pub fn names(&self) -> Result<Vec<String>> {
        let mut names: Vec<String> = match self {
            Self::Embedded(files) => files.iter().map(|(name, _)| (*name).to_owned()).collect(),
            Self::Folder(folder) => fs::read_dir(folder)
                .map_err(|error| Error::at(format!("cannot read {}", folder.display()), error))?
                .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
                .filter(|name| name.ends_with(".yaml"))
                .collect(),
        };
        names.sort();
        Ok(names)
    }

    /// What messages call the folder.
    pub fn folder(&self) -> &Path {
        match self {
            Self::Folder(folder) => folder,
            Self::Embedded(_) => Path::new("specs"),
        }
    }

    fn path(&self, name: &str) -> String {
        self.folder().join(name).display().to_string()
    }

    fn read(&self, name: &str) -> Result<String> {
        match self {
            Self::Folder(folder) => fs::read(folder.join(name))
                .map(|octets| String::from_utf8_lossy(&octets).into_owned())
                .map_err(|error| Error::at(format!("cannot read {}", self.path(name)), error)),
            Self::Embedded(files) => match files.iter().find(|(known, _)| *known == name) {
                Some((_, text)) => Ok((*text).to_owned()),
                None => Err(Error::new(format!("{} is not built in", self.path(name)))),
            },
        }
    }
}

/// The files of one release.
pub struct Files {
    pub origin: Origin,
    pub errata: Errata,
    names: Vec<String>,
    documents: BTreeMap<String, Value>,
    /// What `shape::resolve` has made of each reference, so that none is worked out twice.
    pub(super) shapes: BTreeMap<String, (String, Value)>,
}

impl Files {
    pub fn open(origin: Origin, mending: Mending) -> Result<Self> {
        let names = origin.names()?;
        Ok(Self {
            origin,
            errata: Errata::read(mending)?,
            names,
            documents: BTreeMap::new(),
            shapes: BTreeMap::new(),
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.binary_search_by(|known| known.as_str().cmp(name)).is_ok()
    }

    /// A whole file, in which every `$ref` names its file.
    pub fn document(&mut self, name: &str) -> Result<&Value> {
        if !self.documents.contains_key(name) {
            let document = self.parse(name)?;
            self.documents.insert(name.to_owned(), document);
        }
        Ok(&self.documents[name])
    }

    /// A whole file, to change.
    pub fn document_mut(&mut self, name: &str) -> Result<&mut Value> {
        self.document(name)?;
        self.shapes.clear();
        Ok(self.documents.entry(name.to_owned()).or_default())
    }

    /// Adds a file that the origin lacks.
    pub fn insert(&mut self, name: &str, document: Value) {
        self.names.push(name.to_owned());
        self.names.sort();
        self.documents.insert(name.to_owned(), document);
    }

    /// What `file#/pointer` refers to. The pointer is a URI fragment, and so may be
    /// percent-encoded (RFC 6901 section 6).
    pub fn lookup(&mut self, reference: &str) -> Result<Value> {
        let (file, pointer) = reference.split_once('#').unwrap_or((reference, ""));
        if !self.has(file) {
            let path = self.origin.path(file);
            return Err(self.blame(reference, &format!("needs {path}, which is missing")));
        }
        let pointer = percent_decode_str(pointer).decode_utf8_lossy();
        let found = self.document(file)?.pointer(&pointer).cloned();
        found.ok_or_else(|| self.blame(reference, "does not exist"))
    }

    /// The node itself, or the end of its chain of references.
    pub fn resolve(&mut self, node: &Value) -> Result<Value> {
        let mut node = node.clone();
        for _ in 0..MAX_DEPTH {
            match node["$ref"].as_str() {
                Some(reference) => node = self.lookup(reference)?,
                None => return Ok(node),
            }
        }
        Err(self.blame(node["$ref"].as_str().unwrap_or_default(), "refers to itself"))
    }

    /// An error that points to a line where the reference is written.
    pub fn blame(&self, reference: &str, fault: &str) -> Error {
        let place = self.documents.keys().find_map(|name| self.locate(reference, name));
        let place = place.unwrap_or_else(|| self.origin.folder().display().to_string());
        Error::new(format!("{place}: $ref {reference} {fault}"))
    }

    /// The first line of a file that holds the reference. The parser keeps no positions, so the
    /// text is searched.
    fn locate(&self, reference: &str, file: &str) -> Option<String> {
        let without_file = reference.strip_prefix(file).unwrap_or(reference);
        let text = self.errata.mend_text(&self.origin.read(file).ok()?);
        let index = text.lines().position(|line| {
            let is_comment = line.trim_start().starts_with('#');
            !is_comment && (mentions(line, reference) || mentions(line, without_file))
        })?;
        Some(format!("{}, line {}", self.origin.path(file), index + 1))
    }

    fn parse(&mut self, name: &str) -> Result<Value> {
        let path = self.origin.path(name);
        let text = self.errata.mend_text(&self.origin.read(name)?);
        let yaml = parse_yaml(&text).map_err(|error| Error::at(&path, error))?;
        let mut document = serde_json::to_value(yaml).map_err(|error| Error::at(&path, error))?;
        if document.get("paths").or(document.get("components")).is_none() {
            return Err(Error::new(format!("{path}: has neither `paths` nor `components`")));
        }
        self.errata.mend(name, &mut document);
        qualify(&mut document, name);
        Ok(document)
    }
}

/// Whether a line holds the whole of a reference. Any run of blanks counts as one, since a tab in
/// the line has become spaces in the reference.
fn mentions(line: &str, reference: &str) -> bool {
    let [line, reference] =
        [line, reference].map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "));
    let is_edge = |next: Option<char>| next.is_none_or(|next| " '\",}".contains(next));
    line.match_indices(&reference).any(|(start, found)| {
        is_edge(line[..start].trim_end_matches("./").chars().next_back())
            && is_edge(line[start + found.len()..].chars().next())
    })
}

/// Parses a file into YAML's own value type, which takes the unquoted status codes of some files.
///
/// YAML does not take tabs as indentation. One counts as a space, or else as wide as editors make
/// it, provided that this leaves the file only one meaning.
fn parse_yaml(text: &str) -> serde_norway::Result<serde_norway::Value> {
    let error = match parse_with_tabs(text, 1) {
        Ok(document) => return Ok(document),
        Err(error) => error,
    };
    let mut meanings: Vec<_> =
        [2, 4, 8].into_iter().flat_map(|width| parse_with_tabs(text, width)).collect();
    meanings.retain(|meaning| !has_childless_key(meaning));
    meanings.dedup();
    if meanings.len() == 1 { Ok(meanings.remove(0)) } else { Err(error) }
}

fn parse_with_tabs(text: &str, width: usize) -> serde_norway::Result<serde_norway::Value> {
    serde_norway::from_str(&text.replace('\t', &" ".repeat(width)))
}

/// Whether any key has no value. Too narrow a tab does that, by making its children its siblings.
fn has_childless_key(node: &serde_norway::Value) -> bool {
    let mut values = node.as_mapping().into_iter().flat_map(|mapping| mapping.values());
    values.any(|value| value.is_null() || has_childless_key(value))
}

/// Makes each reference start with the bare name of its file.
fn qualify(node: &mut Value, file: &str) {
    match node {
        Value::Array(items) => {
            for item in items {
                qualify(item, file);
            }
        }
        Value::Object(members) => {
            for (key, value) in members {
                match value {
                    Value::String(target) if key == "$ref" => {
                        *target = target.trim().trim_start_matches("./").to_owned();
                        if target.starts_with('#') {
                            target.insert_str(0, file);
                        }
                    }
                    _ => qualify(value, file),
                }
            }
        }
        _ => {}
    }
}
