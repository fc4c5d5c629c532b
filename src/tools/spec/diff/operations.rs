//! Compares APIs down to the schemas: operations, callbacks, parameters, statuses and media types.

use serde_json::Value;

use super::report::{Item, Subject};
use super::{Comparison, Effect, Pair, Party, Place, pairs};
use crate::tools::spec::openapi::apis::Api;
use crate::tools::spec::openapi::files::Files;
use crate::tools::spec::openapi::operation::{Operation, base_path};
use crate::tools::spec::openapi::{Result, members};

impl Comparison {
    /// With an `api`, only the operations that we take of it are compared.
    pub(super) fn file(&mut self, file: &str, api: Option<&Api>) -> Result<()> {
        let place = |item, sender| Place {
            subject: Subject { file: file.to_owned(), item },
            path: String::new(),
            sender,
        };
        let read = |files: &mut Files| -> Result<_> {
            if !files.has(file) {
                return Ok((None, Vec::new()));
            }
            let wanted = |operation: &Operation| api.is_none_or(|api| api.takes(operation));
            let operations = Operation::all_in(files, file, wanted)?;
            let base = base_path(files.document(file)?);
            Ok(((!operations.is_empty()).then_some(base), operations))
        };
        let ((old_base, old), (new_base, new)) = (read(&mut self.old)?, read(&mut self.new)?);

        let whole = place(Item::Api, Party::Client);
        match (&old_base, &new_base) {
            (None, Some(_)) => self.note(&whole, Effect::Harmless, "added"),
            (Some(_), None) => self.note(&whole, Effect::Narrows, "removed"),
            (Some(old), Some(new)) if old != new => {
                self.note(&whole, Effect::Both, format!("base path changed from {old} to {new}"));
            }
            _ => {}
        }

        let base = new_base.or(old_base).unwrap_or_default();
        let keyed = |all: Vec<Operation>| all.into_iter().map(|one| (one.key(), one));
        for pair in pairs(keyed(old), keyed(new)).into_values() {
            let (Pair::Removed(named) | Pair::Kept(_, named) | Pair::Added(named)) = &pair;
            let route = format!("{} {base}{}", named.method, named.path);
            self.operation(&place(Item::Operation(route), Party::Client), &pair)?;

            if let Pair::Kept(old, new) = pair {
                let (old, new) = (old.callbacks(&mut self.old)?, new.callbacks(&mut self.new)?);
                for (name, pair) in pairs(old, new) {
                    self.operation(&place(Item::Callback(name), Party::Server), &pair)?;
                }
            }
        }
        Ok(())
    }

    /// The sender of `place` is whoever makes the request.
    fn operation(&mut self, place: &Place, pair: &Pair<Operation>) -> Result<()> {
        match pair {
            Pair::Added(_) => self.note(place, Effect::Harmless, "added"),
            Pair::Removed(_) => self.note(place, Effect::Narrows, "removed"),
            Pair::Kept(old, new) => {
                self.deprecation(place, &old.node, &new.node);
                self.parameters(place, parameters(old), parameters(new))?;
                let (old, new) = (&old.node, &new.node);
                let request = place.join(" ", "request");
                self.body(&request, &old["requestBody"], &new["requestBody"])?;
                let answer = Place { sender: place.sender.other(), ..place.clone() };
                self.responses(&answer, &old["responses"], &new["responses"])?;
            }
        }
        Ok(())
    }

    fn responses(&mut self, place: &Place, old: &Value, new: &Value) -> Result<()> {
        let (mut added, mut removed) = (Vec::new(), Vec::new());
        for (status, pair) in pairs(members(old), members(new)) {
            let place = place.join(" ", &format!("response {status}"));
            match (pair, status.starts_with('2')) {
                (Pair::Added(_), true) => self.note(&place, Effect::Widens, "added"),
                (Pair::Removed(_), true) => self.note(&place, Effect::Narrows, "removed"),
                (Pair::Added(_), false) => added.push(status.as_str()),
                (Pair::Removed(_), false) => removed.push(status.as_str()),
                (Pair::Kept(old, new), _) => {
                    self.body(&place, old, new)?;
                    let (old, new) = (headers(&mut self.old, old)?, headers(&mut self.new, new)?);
                    self.parameters(&place, old, new)?;
                }
            }
        }
        // TS 29.500 5.2.7 has every party expect errors that a file does not list.
        for (statuses, verb) in [(added, "added"), (removed, "removed")] {
            if !statuses.is_empty() {
                let change = format!("error responses {verb}: {}", statuses.join(", "));
                self.note(place, Effect::Harmless, change);
            }
        }
        Ok(())
    }

    fn body(&mut self, place: &Place, old: &Value, new: &Value) -> Result<()> {
        let (old, new) = (self.old.resolve(old)?, self.new.resolve(new)?);
        self.presence(place, old["required"] == true, new["required"] == true);
        let had_body = old.get("content").is_some();
        for (media, pair) in pairs(members(&old["content"]), members(&new["content"])) {
            let place = place.join(" ", media);
            match pair {
                Pair::Added(_) if had_body => self.note(&place, Effect::Widens, "added"),
                Pair::Added(_) => self.note(&place, Effect::Harmless, "added"),
                Pair::Removed(_) => self.note(&place, Effect::Narrows, "removed"),
                Pair::Kept(old, new) => self.schema(&place, &old["schema"], &new["schema"], 0)?,
            }
        }
        Ok(())
    }

    fn parameters(
        &mut self,
        place: &Place,
        old: Vec<(String, Value)>,
        new: Vec<(String, Value)>,
    ) -> Result<()> {
        for (name, pair) in pairs(old, new) {
            let place = place.join(" ", &name);
            match pair {
                Pair::Added(new) => self.addition(&place, "", new["required"] == true),
                Pair::Removed(old) => self.removal(&place, "", old["required"] == true),
                Pair::Kept(old, new) => {
                    self.presence(&place, old["required"] == true, new["required"] == true);
                    self.deprecation(&place, &old, &new);
                    self.schema(&place, parameter_schema(&old), parameter_schema(&new), 0)?;
                }
            }
        }
        Ok(())
    }
}

/// A path variable is known by its position, since its name does not show on the wire.
fn parameters(operation: &Operation) -> Vec<(String, Value)> {
    let label = |parameter: &Value| {
        let name = parameter["name"].as_str().unwrap_or_default();
        match parameter["in"].as_str().unwrap_or_default() {
            "path" => {
                let before =
                    operation.path.split(&format!("{{{name}}}")).next().unwrap_or_default();
                format!("path variable {}", before.matches('{').count() + 1)
            }
            "header" => header_label(name),
            kind => format!("{kind} parameter {name}"),
        }
    };
    operation.parameters.iter().map(|parameter| (label(parameter), parameter.clone())).collect()
}

fn headers(files: &mut Files, response: &Value) -> Result<Vec<(String, Value)>> {
    let response = files.resolve(response)?;
    let all = members(&response["headers"]);
    all.map(|(name, header)| Ok((header_label(name), files.resolve(header)?))).collect()
}

fn header_label(name: &str) -> String {
    format!("header {}", name.to_lowercase())
}

fn parameter_schema(parameter: &Value) -> &Value {
    members(&parameter["content"])
        .next()
        .map_or(&parameter["schema"], |(_, media)| &media["schema"])
}
