//! The scope of an access token.

use crate::sbi::Operation;

/// Whether a scope allows an operation.
///
/// It must name the service. If it also names resources of the service, as Release 18 allows with
/// `service:resource:action`, the operation's resource must be among them. A finer set of scopes
/// that the operation's file lists will always do.
pub(super) fn covers(scope: &str, operation: &Operation) -> bool {
    let service = operation.api.name;
    let has = |wanted: &&str| scope.split(' ').any(|name| name == *wanted);
    if operation.scopes().iter().any(|set| *set != [service] && set.iter().all(has)) {
        return true;
    }
    if !has(&service) {
        return false;
    }
    let mut resources = scope.split(' ').filter_map(|name| resource_in(name, service)).peekable();
    if resources.peek().is_none() {
        return true;
    }
    let path = operation.path(&[]);
    resources.any(|resource| resource == resource_at(&path))
}

/// The resource in a name of the form `service:resource` or `service:resource:action`.
fn resource_in<'a>(name: &'a str, service: &str) -> Option<&'a str> {
    name.strip_prefix(service)?.strip_prefix(':')?.split(':').next()
}

/// What a scope calls the resource at a path. That is the first fixed segment after the version,
/// except in the AAnF's API.
fn resource_at(path: &str) -> &str {
    match path.rsplit('/').next() {
        Some("register-anchorkey" | "remove-context") => "anchorkey",
        Some("retrieve-applicationkey") => "applicationkeyget",
        _ => path.split('/').skip(3).find(|segment| !segment.starts_with('{')).unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::{covers, resource_at};
    use crate::generated::nausf_ue_authentication::CONFIRM_5G_AKA;

    #[test]
    fn the_service_must_be_named() {
        assert!(covers("nudm-ueau nausf-auth", &CONFIRM_5G_AKA));
        assert!(!covers("nausf-authx", &CONFIRM_5G_AKA));
        assert!(!covers("nausf-auth:ue-authentications", &CONFIRM_5G_AKA));
    }

    #[test]
    fn resources_narrow_only_their_own_service() {
        assert!(covers("nausf-auth nausf-auth:ue-authentications:create", &CONFIRM_5G_AKA));
        assert!(!covers("nausf-auth nausf-auth:rg-authentications", &CONFIRM_5G_AKA));
        assert!(covers("nausf-auth naanf-akma:anchorkey", &CONFIRM_5G_AKA));
    }

    #[test]
    fn a_variable_is_not_a_resource() {
        assert_eq!(resource_at("/nausf-sorprotection/v1/{supi}/ue-sor"), "ue-sor");
    }
}
