//! What an API is called, and who serves it, where nothing is known but the name of its file.

use std::collections::BTreeMap;

use super::names::{module_name, type_name};
use super::openapi::apis::Api;

/// The NF type for a file whose name starts thus, or whose title does, where the title is not an
/// `N` and that type.
const PRODUCERS: [(&str, &str); 13] = [
    ("TS29122", "NEF"),
    ("TS29505", "UDR"),
    ("TS29506", "UDR"),
    ("TS29519", "UDR"),
    ("TS29522", "NEF"),
    ("TS29573", "SEPP"),
    ("N5g-ddnmf", "5G_DDNMF"),
    ("N5g-eir", "5G_EIR"),
    ("Nipsmgw", "IP_SM_GW"),
    ("Niwmsc", "SMS_IWMSC"),
    ("Nmbsmf", "MB_SMF"),
    ("Nrouter", "SMS_ROUTER"),
    ("Nsoraf", "SOR_AF"),
];

/// An API of which everything is taken.
pub fn whole_api(file: &str) -> Api {
    Api {
        file: file.to_owned(),
        name: type_name(&module_name(file)),
        producer: producer(file),
        whole: true,
        ..Api::default()
    }
}

/// Several specifications have a file called CommonData. The core's own gets the plain name.
pub fn common_modules() -> BTreeMap<String, String> {
    BTreeMap::from([("TS29571_CommonData.yaml".to_owned(), "common_data".to_owned())])
}

/// `TS29521_Nbsf_Management.yaml` has the title `Nbsf_Management`.
pub fn title(file: &str) -> &str {
    let stem = file.trim_end_matches(".yaml");
    stem.split_once('_').map_or(stem, |(_, title)| title)
}

/// What is no function of the core counts as an application function.
fn producer(file: &str) -> String {
    let title = title(file);
    let listed =
        PRODUCERS.iter().find(|(start, _)| file.starts_with(start) || title.starts_with(start));
    if let Some((_, nf_type)) = listed {
        return (*nf_type).to_owned();
    }
    let interface = title.split_once('_').and_then(|(interface, _)| interface.strip_prefix('N'));
    match interface {
        Some(nf_type) if nf_type.chars().all(|c| c.is_ascii_lowercase()) => nf_type.to_uppercase(),
        _ => "AF".to_owned(),
    }
}
