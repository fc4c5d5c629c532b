//! Sets single keys on top of the file, for a flag or a variable.

use toml::{Table, Value};

use super::complaint::Complaint;
use super::error::Fault;
use super::settings::Settings;

/// A dotted key, such as `peers.timeout`, and the text that is to be its value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Override {
    pub(super) key: String,
    pub(super) text: String,
}

impl Override {
    pub(crate) fn new(key: impl Into<String>, text: impl Into<String>) -> Self {
        Self { key: key.into(), text: text.into() }
    }

    /// Returns `table` with the key set.
    ///
    /// The text has no type, so it is read as the first of these that the key takes: a TOML value,
    /// a string, or strings between commas.
    pub(super) fn apply(self, table: Table) -> Result<Table, Fault> {
        // Templates for containers leave a variable empty to mean that it is not set.
        if self.text.is_empty() {
            return Ok(table);
        }
        let mut best: Option<Complaint> = None;
        for value in self.readings() {
            match with_value(&table, &self.key, value) {
                Ok(changed) => return Ok(changed),
                // The reading of the right type has the most to say.
                Err(complaint) if best.is_none() || !complaint.is_about_type() => {
                    best = Some(complaint);
                }
                Err(_) => {}
            }
        }
        Err(Fault::AtKey { key: self.key, complaint: best.unwrap_or_else(no_such_key) })
    }

    fn readings(&self) -> Vec<Value> {
        let items: Vec<&str> = self.text.split(',').map(str::trim).collect();
        let mut readings = Vec::new();
        if let Ok(value) = self.text.parse() {
            readings.push(value);
        }
        readings.push(Value::from(self.text.as_str()));
        readings.push(Value::from(items));
        readings
    }
}

/// A copy of `table` with the key set, if that copy still makes valid settings.
fn with_value(table: &Table, key: &str, value: Value) -> Result<Table, Complaint> {
    let mut changed = table.clone();
    *entry(&mut changed, key).ok_or_else(no_such_key)? = value;
    match changed.clone().try_into::<Settings>() {
        Ok(_) => Ok(changed),
        Err(error) => Err(Complaint::of(&error)),
    }
}

/// Finds or makes the entry for a dotted key. There is none below a value that is not a table.
pub(super) fn entry<'a>(table: &'a mut Table, key: &str) -> Option<&'a mut Value> {
    match key.split_once('.') {
        Some((section, rest)) => entry(entry(table, section)?.as_table_mut()?, rest),
        None => Some(table.entry(key).or_insert_with(|| Table::new().into())),
    }
}

fn no_such_key() -> Complaint {
    Complaint::new("there is no such key")
}

#[cfg(test)]
mod tests {
    use toml::Table;

    use super::Override;

    fn applied(key: &str, text: &str) -> Result<Table, String> {
        let table = "limits.runs = 5".parse().unwrap();
        Override::new(key, text).apply(table).map_err(|fault| fault.to_string())
    }

    #[test]
    fn text_is_read_as_the_type_that_its_key_takes() {
        let priority = applied("network.priority", "12").unwrap();
        assert_eq!(priority["network"]["priority"], 12.into());
        let group = applied("network.group_id", "12").unwrap();
        assert_eq!(group["network"]["group_id"], "12".into());
        let sets = applied("network.nf_sets", "a, b").unwrap();
        assert_eq!(sets["network"]["nf_sets"], vec!["a", "b"].into());
    }

    #[test]
    fn empty_text_sets_nothing() {
        assert_eq!(applied("limits.runs", "").unwrap()["limits"]["runs"], 5.into());
    }

    #[test]
    fn the_complaint_is_about_the_reading_of_the_right_type() {
        let complaint = applied("server.nf", "ausf,udm").unwrap_err();
        assert_eq!(complaint, r#"server.nf: "udm" is none of ausf, nssaaf, nef and aanf"#);
    }

    #[test]
    fn there_is_no_key_below_a_value() {
        assert_eq!(
            applied("limits.runs.x", "1").unwrap_err(),
            "limits.runs.x: there is no such key"
        );
    }
}
